from argparse import ArgumentParser
from typing import Any

from config.running.web import serve
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Serve the admin site and the API. With no broker, this also runs the scheduler."
    shows_progress = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", metavar="HOST:PORT")
        parser.add_argument("--workers", type=int, default=2, help="web processes")
        parser.add_argument("--no-scheduler", action="store_true", help="leave closes to `calculate`")

    def handle(self, *args: Any, **options: Any) -> None:
        serve(options["bind"], options["workers"], not options["no_scheduler"], self.say)
