"""The periodic sweep: it finds the indices that are behind the log, whatever became of earlier tasks."""

from django.conf import settings
from django.db.models import Max

from calculations.models import Progress
from events.models import Watermark
from events.schemas.rows import KINDS
from governance import tasks
from indices.catalogue import in_waves


def sweep_once() -> None:
    inputs = Watermark.objects.filter(topic__in=[*KINDS, "prices"]).aggregate(last=Max("position"))["last"] or 0
    current = set(Progress.objects.filter(attempted__gte=inputs).values_list("index", flat=True))
    for code in (code for wave in in_waves() for code in wave if code not in current):
        (tasks.close.apply_async if settings.REDIS_URL else tasks.close.apply)((code,))
