"""What an impact may show. Operations can read it, so it shows no review before its announcement."""

from django.utils import timezone

from calculations.reports.changes.unannounced import LONGEST_REVIEW, Public
from governance.models import Announcement


def public_now() -> Public:
    today = timezone.now().date()
    released = Announcement.objects.filter(kind="review", status="released", effective__gte=today - LONGEST_REVIEW)
    return Public(today, {position for events in released.values_list("events", flat=True) for position in events})
