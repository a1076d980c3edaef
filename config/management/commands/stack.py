from argparse import ArgumentParser
from typing import Any

from config.running.stack import run_stack
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Run the web server, a worker and beat together, until one stops or you press Ctrl-C."
    shows_progress = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", metavar="HOST:PORT")

    def handle(self, *args: Any, **options: Any) -> None:
        run_stack(options["bind"])
