from argparse import ArgumentParser
from typing import Any

from calculations.reports.review import review_report
from events.numbers import percent
from events.toolkit.commands import LedgerCommand
from indices.catalogue import index_named


class Command(LedgerCommand):
    help = "Print a review's report as CSV: each candidate's figures, why it is in or out, and its weights."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("review", nargs="?", metavar="YYYY-MM", help="default: the latest")

    def handle(self, *args: Any, **options: Any) -> None:
        report = review_report(index_named(options["code"]), options["review"])
        self.write_csv(*report.table())
        counts = f"{len(report.additions)} added, {len(report.removals)} removed"
        self.say(f"Review {report.outcome.review}: {counts}, turnover {percent(report.turnover)}.")
