import time
from argparse import ArgumentParser
from itertools import islice
from typing import Any

from config.demo.feed import feed
from events.toolkit.commands import LedgerCommand
from governance.clients.live import live_levels
from indices.catalogue import index_named
from indices.models import shown


class Command(LedgerCommand):
    help = "Feed the demo with fictional ticks, and print an index's live level after each batch."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", nargs="?", default="G100", metavar="CODE")
        parser.add_argument("--batches", type=int, default=60)
        parser.add_argument("--seconds", type=float, default=2, help="between batches")

    def handle(self, *args: Any, **options: Any) -> None:
        index = index_named(options["code"])
        for _ in islice(feed(index), max(options["batches"], 0)):
            found = live_levels(index)
            series, level = next(iter(found.levels.items()))
            self.stdout.write(f"{found.as_of:%Y-%m-%d %H:%M:%S} {series} {shown(level)}")
            time.sleep(max(options["seconds"], 0))
