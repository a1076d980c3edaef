from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

from config.running.stack import run_worker
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Run a Celery worker."
    shows_progress = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="indices closed at once")
        parser.add_argument("--jobs", type=int, default=2, help="previews and other jobs from the browser at once")
        parser.add_argument("--mail", action=BooleanOptionalAction, help="send e-mail (default: if it closes indices)")

    def handle(self, *args: Any, **options: Any) -> None:
        run_worker(options["concurrency"], options["jobs"], options["mail"])
