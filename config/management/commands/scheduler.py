from typing import Any

from config.running.stack import run_scheduler
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Run the scheduler. It sends each sweep to the workers if there is a broker, and else runs it itself."
    shows_progress = False

    def handle(self, *args: Any, **options: Any) -> None:
        run_scheduler()
