from argparse import ArgumentParser
from typing import Any

from calculations.models import ListedFinding
from events.toolkit.commands import LedgerCommand
from indices.catalogue import index_named


class Command(LedgerCommand):
    help = "Print the carried inputs and failed checks of an index's published days as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")

    def handle(self, *args: Any, **options: Any) -> None:
        found = ListedFinding.objects.filter(index=index_named(options["code"]).code).order_by("date", "pk")
        self.write_csv(("date", "check", "serious", "finding"), found.values_list("date", "name", "serious", "message"))
