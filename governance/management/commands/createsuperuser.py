from typing import Any

from django.contrib.auth.management.commands import createsuperuser
from django.contrib.auth.models import User

from events.log import Origin
from events.toolkit.commands import LedgerCommand
from governance.accounts.users import record_opened_elsewhere


class Command(LedgerCommand, createsuperuser.Command):
    help = "Create an administrator with no role, and record it. `adduser --admin` gives a role too."
    requires_migrations_checks = shows_progress = False

    def handle(self, *args: Any, **options: Any) -> None:
        administrators = User.objects.filter(is_superuser=True)
        before = list(administrators.values_list("pk", flat=True))
        createsuperuser.Command.handle(self, *args, **options)
        for user in administrators.exclude(pk__in=before):
            record_opened_elsewhere(user, Origin.shell("By createsuperuser"))
