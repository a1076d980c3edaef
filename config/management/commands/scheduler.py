from typing import Any

from config.running.stack import run_scheduler
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Run the scheduler: Celery beat if there is a broker, and else the same sweep in this process."
    shows_progress = False

    def handle(self, *args: Any, **options: Any) -> None:
        run_scheduler()
