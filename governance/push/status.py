"""What operations see of pushes, and trying them again."""

from django.db.models import Count, QuerySet
from django.utils import timezone

from governance.models import Destination, Push


def failing() -> QuerySet[Push]:
    return Push.objects.filter(next_try__isnull=False, status=Push.Status.FAILING)


def failing_by_client() -> dict[str, int]:
    clients = dict.fromkeys(Destination.objects.values_list("client", flat=True), 0)
    return clients | dict(failing().values_list("client").annotate(Count("id")))


def retry() -> int:
    """Brings the failing ones forward to the next round, and counts them."""
    return failing().update(next_try=timezone.now())
