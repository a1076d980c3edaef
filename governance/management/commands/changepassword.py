import getpass
from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.contrib.auth.models import User

from events.log import Origin
from events.schemas.access import PasswordChanged
from events.toolkit.commands import LedgerCommand
from governance.accounts.notices import record


class Command(LedgerCommand, changepassword.Command):
    help = "Change a user's password, record it, and tell its owner."
    requires_migrations_checks = shows_progress = False

    def handle(self, *args: Any, **options: Any) -> Any:
        said = changepassword.Command.handle(self, *args, **options)
        user = User.objects.get(username=options["username"] or getpass.getuser())
        record(user, Origin.shell("By changepassword"), PasswordChanged(user.username))
        return said
