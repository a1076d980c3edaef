"""What goes with an index's status, wherever that is shown."""

from collections.abc import Sequence

from calculations.models import ListedFinding, Progress
from events.storage.database import chunks
from indices.models import Index

_TONES = {"published": "good", "waiting": "warn", "held": "bad", "failed": "bad", "ceased": "plain"}


def carried_inputs(indices: Sequence[Index]) -> dict[str, list[str]]:
    """For each index that has any: the closes and rates that its last published day took from an earlier one."""
    return _of_last_days(indices, "carried_")


def miscounts(indices: Sequence[Index]) -> dict[str, list[str]]:
    """For each index whose last published day had more or fewer companies than its methodology asks for."""
    return _of_last_days(indices, "member_count")


def _of_last_days(indices: Sequence[Index], prefix: str) -> dict[str, list[str]]:
    last_days = {index.code: index.published_through for index in indices if index.published_through}
    found = ListedFinding.objects.filter(name__startswith=prefix, date__in=set(last_days.values()))
    messages: dict[str, list[str]] = {}
    for codes in chunks(last_days):
        for code, day, message in found.filter(index__in=codes).order_by("pk").values_list("index", "date", "message"):
            if day == last_days[code]:
                messages.setdefault(code, []).append(message)
    return messages


def status_label(status: str, is_carried: bool) -> tuple[str, str]:
    """Its words and its tone. Only a day that had all its inputs is green."""
    if status == Progress.Status.PUBLISHED and is_carried:
        return "Published on carried inputs", "warn"
    return Progress.Status(status).label, _TONES[status]
