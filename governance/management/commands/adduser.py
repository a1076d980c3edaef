from argparse import ArgumentParser
from typing import Any

from events.log import Origin
from events.schemas.access import CLIENT, ROLES
from events.toolkit.commands import LedgerCommand
from governance.accounts.users import add_user


class Command(LedgerCommand):
    help = "Create a user. Prints a password, then an API token as the last line."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name", metavar="NAME")
        parser.add_argument("--role", required=True, choices=ROLES)
        parser.add_argument(
            "--index", nargs="+", action="extend", default=[], metavar="CODE", help="a client's indices"
        )
        parser.add_argument("--packs", action="store_true", help="a client may have evidence packs of its indices")
        parser.add_argument("--email", default="", help="for alerts and announcements")
        parser.add_argument("--admin", action="store_true", help="may also manage accounts and tokens")

    def handle(self, *args: Any, **options: Any) -> None:
        details = options["index"], options["email"], options["admin"]
        added = add_user(options["name"], options["role"], Origin.shell(), *details, packs=options["packs"])
        if added.role == CLIENT and not options["index"]:
            self.say(f"{added.username} is entitled to no index yet.")
        if added.password:
            self.stdout.write(f"Password: {added.password}")
        self.stdout.write(added.token)
