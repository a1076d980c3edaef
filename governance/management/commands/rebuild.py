from typing import Any

from events.toolkit.commands import LedgerCommand
from governance.close.rebuild import rebuild


class Command(LedgerCommand):
    help = "Empty every derived table and cache, and derive them again from the log."

    def handle(self, *args: Any, **options: Any) -> None:
        rebuild()
        self.say("Rebuilt from the log.")
