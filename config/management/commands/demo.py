from argparse import ArgumentParser
from typing import Any

from django.conf import settings

from events import log
from events.archive import whole_file
from events.toolkit.commands import LedgerCommand, text_table


class Command(LedgerCommand):
    help = "Record and calculate a generated, fictional market with many presets, and a user for each role."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--if-empty", action="store_true", help="if the log has events, only repeat the sign-ins")

    def handle(self, *args: Any, **options: Any) -> None:
        saved = settings.HOME / "demo-sign-ins.txt"
        if not (options["if_empty"] and log.head().position):
            from config.demo.load import load_demo

            rows = [(one.username, one.role, one.password or "", one.token) for one in load_demo(self.say)]
            with whole_file(saved) as file:
                file.write("\n".join(text_table(("user", "role", "password", "API token"), rows)) + "\n")
        if saved.exists():
            self.stdout.write(f"Demo sign-ins (all data is fictional):\n{saved.read_text()}")
