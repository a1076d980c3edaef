from typing import Any

from django.utils import timezone

from events.errors import Refusal
from events.toolkit.commands import LedgerCommand
from governance.close.delivery import send_mail
from governance.models import Push
from governance.push.rounds import run_round
from governance.push.status import failing, retry


class Command(LedgerCommand):
    help = "Send clients their new files and webhooks once, as the scheduler does."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--retry", action="store_true", help="try the failing ones now, without their wait")

    def handle(self, *args: Any, **options: Any) -> None:
        started = timezone.now()
        if options["retry"]:
            retry()
        run_round()
        for push in Push.objects.filter(sent_at__gte=started).order_by("id"):
            self.stdout.write(f"{push.client} ({push.kind}): {push.index}, {push.title}")
        send_mail(wait=True)
        if faults := sorted(set(failing().values_list("client", "kind", "error"))):
            raise Refusal("\n".join(f"Pushes to {client} ({kind}) are failing: {why}" for client, kind, why in faults))
