"""The periodic sweep. It finds what is due or behind the log, whatever became of earlier tasks."""

import datetime as dt

from django.conf import settings
from django.utils import timezone

from calculations.engine.mends import LATEST
from calculations.models import Progress
from events.tables.facts import last_fact
from governance.close.delivery import deliver_all
from governance.close.dispatch import in_tasks, send_closes
from governance.close.together import close_together
from indices.catalogue import in_waves
from indices.models import Index


def behind(now: dt.datetime) -> set[str]:
    news, publications = last_fact("proposal"), dict(Index.objects.values_list("code", "last_publication"))
    codes = set(publications)
    for progress in Progress.objects.all():
        newest = max([news, *(publications.get(code, 0) for code in progress.components)])
        is_due = progress.due and progress.checked_at and progress.checked_at < progress.due <= now
        is_upgraded = progress.day and progress.mend < LATEST and progress.status != Progress.Status.FAILED
        if progress.attempted >= newest and not is_due and not is_upgraded:
            codes.discard(progress.index)
    return codes


def sweep_once() -> None:
    if codes := behind(timezone.now()):
        for wave in in_waves(codes):
            if settings.REDIS_URL:
                for task in in_tasks(sorted(codes.intersection(wave))):
                    send_closes(task, None, on_time=True, expires=300, ignore_result=True)
            else:
                list(close_together(sorted(behind(timezone.now()).intersection(wave)), None, on_time=True))
    deliver_all()
