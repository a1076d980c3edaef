"""What goes with an index's status, wherever that is shown."""

from collections.abc import Sequence

from calculations.models import ListedFinding
from events.storage.database import chunks
from indices.models import Index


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
