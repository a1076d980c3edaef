from argparse import ArgumentParser
from typing import Any

from events.toolkit.commands import LedgerCommand, iso_date
from governance.clients import files
from indices.catalogue import index_named
from indices.published import published_day


class Command(LedgerCommand):
    help = "Make one day's client files if they are missing or out of date, and print their paths."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("--date", type=iso_date, help="default: the latest published day")

    def handle(self, *args: Any, **options: Any) -> None:
        index = index_named(options["code"])
        files.write_day(index, day := published_day(index, options["date"]))
        self.stdout.write("\n".join(map(str, sorted(files.versions_of_day(index.code, day)[-1].iterdir()))))
