"""For Prometheus: how far behind is each index, and what is stuck?"""

import shutil
from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db.models import Count, Max
from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from rest_framework.request import Request

from calculations.models import Progress
from calculations.reports.status import carried_inputs, with_errors
from events import log
from events.schemas.access import STAFF
from events.storage import failures
from events.tables.facts import last_fact
from events.toolkit.routes import Route
from governance.feeds.status import set_aside, statuses
from governance.models import Alert, Announcement, Delivery, FilesWritten, Proposal
from governance.push.status import failing_by_client
from indices.models import Index


class _Ledger(Collector):
    """Read from the database at each scrape, so that any web process gives the whole picture."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        def gauge(name: str, meaning: str, label: str, values: dict[str, Any]) -> GaugeMetricFamily:
            family = GaugeMetricFamily(f"indexledger_{name}", meaning, labels=[label])
            for key, value in values.items():
                family.add_metric([key], value)
            return family

        news, now = last_fact(), timezone.now()
        progress = {code: Progress(index=code) for code in Index.objects.values_list("code", flat=True)}
        progress |= with_errors(Progress.objects.defer("kinds", "components"))
        behind = {code: max(news - one.attempted, 0) for code, one in progress.items()}
        late = {code: max((now - one.due).total_seconds(), 0) for code, one in progress.items() if one.due}
        yield GaugeMetricFamily("indexledger_log_position", "The log's head.", log.head().position)
        yield gauge(
            "events_behind", "Events up to the newest fact that the index's last close had not seen.", "index", behind
        )
        yield gauge("seconds_overdue", "Time since the close time of the index's next day.", "index", late)
        for status in ("held", "failed"):
            yield gauge(
                status,
                f"1 if the index is {status}.",
                "index",
                {code: one.status == status for code, one in progress.items()},
            )
        carried = carried_inputs(list(Index.objects.all()))
        meaning = "1 if the index's last published day has carried inputs."
        yield gauge("carried", meaning, "index", {code: code in carried for code in progress})
        open_ones = Counter(dict(Proposal.objects.filter(status="open").values_list("kind").annotate(Count("id"))))
        yield gauge(
            "open_proposals",
            "Proposals, holds and restatement cases that are open.",
            "kind",
            {"hold": 0, "restatement": 0} | open_ones,
        )
        stuck = {
            "deliveries": Delivery.objects.exclude(next_try=None).exclude(error="").count(),
            "alerts": Alert.objects.filter(attempts__gt=0).count(),
            "files": FilesWritten.objects.exclude(error="").count(),
            "announcements": Announcement.objects.filter(status="embargoed", release_at__lt=now).count(),
        }
        yield gauge(
            "undelivered", "E-mails and client files that failed, and announcements past their time.", "what", stuck
        )
        meaning = "Closes and other background work whose last attempt raised an error."
        yield GaugeMetricFamily("indexledger_background_failures", meaning, len(failures.current()))
        meaning = "Room left on the home folder's disk."
        yield GaugeMetricFamily("indexledger_disk_free_bytes", meaning, shutil.disk_usage(settings.HOME).free)
        feeds = statuses(now)
        overdue = {feed.name: feed.late_since is not None for feed in feeds}
        yield gauge("feed_late", "1 if the feed's last expected file has not come.", "feed", overdue)
        failing = {feed.name: bool(feed.error) for feed in feeds}
        yield gauge("feed_failing", "1 if the last look at the feed's server failed.", "feed", failing)
        yield GaugeMetricFamily("indexledger_files_set_aside", "Files that the inbox refused.", len(set_aside()))
        meaning = "Pushes to the client whose last attempt failed."
        yield gauge("pushes_failing", meaning, "client", failing_by_client())
        if last := Progress.objects.aggregate(last=Max("checked_at"))["last"]:
            yield GaugeMetricFamily(
                "indexledger_last_close_timestamp_seconds", "When a close last ran.", last.timestamp()
            )


class Metrics(Route):
    """It names indices, so it takes a staff token."""

    roles = STAFF

    @extend_schema(exclude=True)
    def get(self, request: Request) -> HttpResponse:
        registry = CollectorRegistry()
        registry.register(_Ledger())
        return HttpResponse(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")
