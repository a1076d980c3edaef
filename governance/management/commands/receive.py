from typing import Any

from events.errors import Refusal
from events.toolkit.commands import LedgerCommand
from governance.close.delivery import send_mail
from governance.feeds.fetching import fetch_feed, fetching_feeds
from governance.feeds.inbox import receive
from governance.models import Arrival, Poll


class Command(LedgerCommand):
    help = "Fetch every feed and take in the inbox once, as the scheduler does."

    def handle(self, *args: Any, **options: Any) -> None:
        feeds = fetching_feeds()
        for feed in feeds:
            fetch_feed(feed)
        failed = Poll.objects.filter(feed__in=[feed.feed for feed in feeds]).exclude(error="")
        faults = [f"The feed {poll.feed} cannot be fetched: {poll.error}" for poll in failed]
        for arrival in receive():
            self.stdout.write(f"{arrival.name}: {arrival.outcome}")
            if arrival.outcome == Arrival.Outcome.SET_ASIDE:
                faults.append(f"{arrival.name}: {arrival.notes}")
            elif arrival.notes:
                self.say(f"Warning: {arrival.notes}")
        send_mail(wait=True)
        if faults:
            raise Refusal("\n".join(faults))
