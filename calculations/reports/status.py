"""What goes with an index's status, wherever that is shown."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from copy import copy

from calculations.models import ListedFinding, Progress
from events.storage.bulk import chunks
from events.storage.failures import failed_closes
from indices.models import Index

_TONES = {"published": "good", "waiting": "warn", "held": "bad", "failed": "bad", "ceased": "plain"}


def with_errors(progresses: Iterable[Progress]) -> dict[str, Progress]:
    """By index, to be shown and not saved. A close that raised an error could not store its status, so it is added."""
    by_index = {progress.index: progress for progress in progresses}
    for code, cause in failed_closes().items():
        progress = by_index[code] = copy(by_index.get(code)) or Progress(index=code)
        progress.status, progress.message = Progress.Status.FAILED, f"Its last close met an error: {cause}"
    return by_index


def carried_inputs(indices: Sequence[Index]) -> dict[str, list[str]]:
    """For each index that has any: the closes and rates that its last published day took from an earlier one."""
    return carried_on(_last_days(indices), [index.code for index in indices if index.kind != "equity"])


def carried_on(days: Mapping[str, dt.date], derived: Iterable[str]) -> dict[str, list[str]]:
    """On each index's day. Those of `derived` rest on other indices' levels, so on whatever those carried."""
    found, parts = _listed(days, "carried_"), dict[dt.date, dict[str, list[str]]]()
    for codes in chunks(code for code in derived if code in days):
        for code, components in Progress.objects.filter(index__in=codes).values_list("index", "components"):
            if components:
                parts.setdefault(days[code], {})[code] = components
    for day, built_on in parts.items():
        below = {part for components in built_on.values() for part in components}
        further = Index.objects.filter(code__in=below).exclude(kind="equity").values_list("code", flat=True)
        carried = carried_on(dict.fromkeys(below, day), further)
        for code, components in built_on.items():
            for part in filter(carried.__contains__, components):
                found.setdefault(code, []).append(f"It is built on {part}, which had carried inputs")
    return found


def miscounts(indices: Sequence[Index]) -> dict[str, list[str]]:
    """For each index whose last published day had more or fewer companies than its methodology asks for."""
    return _listed(_last_days(indices), "member_count")


def _last_days(indices: Sequence[Index]) -> dict[str, dt.date]:
    return {index.code: index.published_through for index in indices if index.published_through}


def _listed(last_days: Mapping[str, dt.date], prefix: str) -> dict[str, list[str]]:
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
