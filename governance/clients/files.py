"""The client files on disk: files/CODE/DATE/vN/. A version appears whole, by one rename, and is never changed."""

import csv
import datetime as dt
import hashlib
import io
import json
import logging
import os
import shutil
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db.models import Max, QuerySet

from calculations.facts.late import has_new_inputs, topics_since
from calculations.facts.reach import DAILY_KINDS
from calculations.models import ListedFinding, Progress
from calculations.replays.resuming import progress_of
from calculations.reports.day import PublishedDay, published_day
from events import log
from events.archive import whole_file
from events.errors import Refusal
from events.models import Event
from events.schemas.rows import KINDS as KINDS_OF_FACT
from events.signing.record import head_covering
from events.storage.bulk import upsert
from events.storage.locks import named_lock, named_locks
from events.storage.statements import compiled, snapshot
from governance.clients.contents import LEVEL_COLUMNS, DayFiles, tabbed
from governance.models import Announcement, FilesWritten
from governance.schemas import RestatementSettled
from indices import published
from indices.catalogue import index_named
from indices.models import Index, Level

logger = logging.getLogger(__name__)
MANIFEST = "_manifest.json"
_DAILY_EVENTS = [f"{kind}.{verb}" for kind in DAILY_KINDS for verb in ("recorded", "withdrawn")]
# A splice records no fact, and yet it moves the divisor and the adjustments of the eve's files.
_SETTLED = RestatementSettled.TYPE.partition(".")[0]
_QUIET_TOPICS = {"levels", "head", "key", "delivery"}
CATCH_UP = 10  # of a longer run of new days, the earlier ones are made on request
KINDS = {
    ".SDL": "levels",
    "_close.SDC": "close",
    "_open.SDC": "next_open",
    "_proforma.SDC": "pro_forma",
    "_lookthrough.SDC": "look_through",
    ".SDE": "corporate_events",
    MANIFEST: "manifest",
}


_written = compiled(lambda code: FilesWritten.objects.filter(index=code))


def root() -> Path:
    return Path(settings.HOME) / "files"


def versions_of_day(code: str, day: dt.date) -> list[Path]:
    return sorted((root() / code / str(day)).glob("v*"), key=lambda folder: int(folder.name[1:]))


def days_on_disk(code: str) -> list[dt.date]:
    return sorted(dt.date.fromisoformat(folder.name) for folder in (root() / code).glob("????-??-??"))


def latest_periodic(code: str) -> list[Path]:
    """The only files that may still be written again: two years' holidays, and a week's actions."""
    folder = root() / code
    return [*sorted(folder.glob(f"{code}_holidays_*.tsv"))[-2:], *sorted(folder.glob(f"{code}_actions_*.tsv"))[-1:]]


def described(path: Path) -> dict[str, Any]:
    content = path.read_bytes()
    return {"name": path.name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def _rows(content: bytes) -> Iterator[dict[str, str]]:
    return csv.DictReader(io.StringIO(content.decode(errors="replace"), newline=""), delimiter="\t", restval="")


def _through(last: dt.date, contents: dict[str, bytes]) -> dict[str, bytes]:
    """Without what looks beyond a day: later events, and a review's pro-forma with its entrants' actions."""
    if last == dt.date.max:
        return contents
    held = {row["security"] for ending in ("_close.SDC", "_open.SDC") for row in _rows(contents.get(ending, b""))}
    held.add("")  # an adjustment names no security
    events = [
        row
        for row in _rows(contents.get(".SDE", b""))
        if row["date"] <= str(last) and (row["security"] in held or row.get("index_shares"))
    ]
    return contents | {".SDE": json.dumps(events).encode(), "_proforma.SDC": b"", "_lookthrough.SDC": b""}


@compiled
def _last_publication(code: str, day: dt.date) -> QuerySet[Level, Any]:
    return Level.objects.filter(index=code, date=day).order_by("-position").values_list("position")[:1]


def _signed_head(code: str, day: dt.date) -> dict[str, Any] | None:
    """The one that covers the day's last publication or withdrawal. A log of the first release may have none yet."""
    found = [head_covering(position) for (position,) in _last_publication(code, day)]
    return asdict(found[0]) if found and found[0] else None


def _write_version(
    code: str, day: dt.date, contents: dict[str, bytes], matters_to: dt.date = dt.date.max, **more: bool
) -> None:
    """Unless it would differ from the newest only in what is after `matters_to`. `more` goes into the manifest."""
    earlier = versions_of_day(code, day)
    number = int(earlier[-1].name[1:]) if earlier else 0
    if earlier:
        stem = f"{code}_{day:%Y%m%d}_v{number}"
        on_disk = {path.name.removeprefix(stem): path.read_bytes() for path in earlier[-1].iterdir()}
        if on_disk.pop(MANIFEST, None) and _through(matters_to, on_disk) == _through(matters_to, contents):
            return
    stem, draft = f"{code}_{day:%Y%m%d}_v{number + 1}", root() / code / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    try:
        draft.mkdir(parents=True)
        listed = [
            {"name": stem + end, "bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}
            for end, data in contents.items()
        ]
        about = {"index": code, "date": str(day), "version": number + 1, **more}
        manifest = json.dumps(about | {"files": listed, "signed_head": _signed_head(code, day)}, indent=1)
        for ending, content in (contents | {MANIFEST: manifest.encode()}).items():
            (draft / f"{stem}{ending}").write_bytes(content)
        for path in draft.iterdir():  # after all are written, so that the disk's journal is committed once
            with path.open("rb") as file:
                os.fsync(file.fileno())
        (root() / code / str(day)).mkdir(exist_ok=True)
        draft.rename(root() / code / str(day) / f"v{number + 1}")
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _write_day(index: Index, day: dt.date, fresh: PublishedDay | None = None) -> None:
    files = DayFiles(fresh if fresh and fresh.day == day else published_day(index, day))
    is_past = files.next and files.next.day <= (index.published_through or day)
    _write_version(index.code, day, files.daily(), files.next.day if files.next and is_past else dt.date.max)
    if day != index.published_through:
        return
    for ending, content in files.periodic().items():
        path = root() / index.code / f"{index.code}{ending}"
        if not path.exists() or path.read_bytes() != content:
            with whole_file(path, "wb") as file:
                file.write(content)


def write_day(index: Index, day: dt.date) -> None:
    """Write a new version if the day's files would now differ from its newest."""
    with named_lock(f"files {index.code}"):
        _write_day(index, day)


def _withdraw_day(code: str, day: dt.date) -> None:
    """Its highest version then has no level."""
    _write_version(code, day, {".SDL": tabbed(LEVEL_COLUMNS, [])}, withdrawn=True)


@compiled
def _a_late_input(since: int, eve: dt.date) -> QuerySet[Event, Any]:
    return Event.objects.filter(position__gt=since, date__lte=eve, type__in=_DAILY_EVENTS).values_list("position")[:1]


@compiled
def _a_carried_price(code: str, day: dt.date) -> QuerySet[ListedFinding, Any]:
    return ListedFinding.objects.filter(index=code, date=day, name="carried_price").values_list("pk")[:1]


@compiled
def _levels_since(code: str, position: int) -> QuerySet[Level, Any]:
    own = Level.objects.filter(index=code, superseded_at=None, position__gt=position)
    return own.values_list("date", "version").distinct()


@compiled
def _day_before(code: str, day: dt.date) -> QuerySet[Level, Any]:
    return published.levels(code).filter(date__lt=day).order_by("-date").values_list("date")[:1]


@compiled
def _days_from(code: str, day: dt.date) -> QuerySet[Level, Any]:
    return published.levels(code).filter(date__gte=day).order_by("date").values_list("date").distinct()


def _went_as_foreseen(index: Index, eve: dt.date, since: int) -> bool:
    """Whether nothing has come since the eve's files were written but the closes and rates of later days."""
    news = topics_since(since)
    if news & ({*KINDS_OF_FACT, _SETTLED} - {*DAILY_KINDS, "calendars"}) or progress_of(index.code).components:
        return False
    versions = versions_of_day(index.code, eve)
    has_an_open = bool(versions and any(versions[-1].glob("*_open.SDC")))
    return has_an_open and not _a_late_input(since, eve) and not _a_carried_price(index.code, eve)


def _days_to_write(index: Index, since: int) -> list[dt.date]:
    """Those whose levels changed, and the day before each, whose files must lead to it."""
    own = _levels_since(index.code, since)
    on_disk, last = set(days_on_disk(index.code)), index.published_through or dt.date.min
    restated = {day for day, version in own if version > 1}
    # With no position, after a back history or a rebuild, only the days beyond those on disk count as new.
    beyond = dt.date.min if since else max(on_disk, default=last)
    new_days = sorted({day for day, _ in own if day > beyond})
    changed = sorted(new_days if since else {*new_days, *restated, last})
    days = {last, *on_disk.intersection(changed), *new_days[-CATCH_UP:]}
    around = [*_day_before(index.code, changed[0]), *_days_from(index.code, changed[0])] if changed else []
    known = [day for (day,) in around]
    for day in changed:
        eve = known[at - 1] if (at := bisect_left(known, day)) else None
        if eve in on_disk and eve and (day in restated or not since or not _went_as_foreseen(index, eve, since)):
            days.add(eve)
    return sorted(day for day in days if day in on_disk or day in known or day == last)


def _is_whole(code: str, day: dt.date) -> bool:
    """Whether the day's newest version is as its manifest says, and the periodic files are there."""
    try:
        folder = versions_of_day(code, day)[-1]
        [manifest] = folder.glob(f"*{MANIFEST}")
        is_intact = all(described(folder / one["name"]) == one for one in json.loads(manifest.read_bytes())["files"])
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return is_intact and all(any((root() / code).glob(f"{code}_{kind}_*")) for kind in ("actions", "holidays"))


def _is_up_to_date(index: Index, written: FilesWritten) -> bool:
    """Whether the log has gained only unrelated levels, signatures and records of e-mail since the last write."""
    if written.error or written.position < index.last_publication or not index.published_through:
        return False
    is_quiet = topics_since(written.position) <= _QUIET_TOPICS and not progress_of(index.code).components
    return is_quiet and _is_whole(index.code, index.published_through)


def _bring_up_to_date(written: FilesWritten, fresh: PublishedDay | None) -> None:
    index = index_named(written.index)
    if fresh and fresh.is_fresh and has_new_inputs(fresh.facts_position):  # the files must know all up to the head
        fresh = replace(fresh, is_fresh=False)
    if not index.published_through or _is_up_to_date(index, written):
        return
    for day in _days_to_write(index, written.position):
        if day == index.published_through or published.levels(index.code, since=day, until=day).exists():
            _write_day(index, day, fresh)
        else:
            _withdraw_day(index.code, day)


def bring_up_to_date(days: Mapping[str, PublishedDay | None]) -> dict[str, Exception]:
    """Of these indices, each with the day that it has just published, if any.

    Returns what went wrong with each: the levels are published all the same, and the sweep tries again.
    """
    errors: dict[str, Exception] = {}
    with named_locks(f"files {code}" for code in days), snapshot(days):
        head = log.head()
        marks = [next(iter(_written(code)), None) or FilesWritten(index=code) for code in days]
        for written in marks:
            try:
                _bring_up_to_date(written, days[written.index])
                written.position, written.error = head.position, ""
            except Exception as error:  # a defect in one index must not keep the others' files back
                trace = not isinstance(error, OSError | Refusal)
                logger.error("The client files of %s were not written: %s", written.index, error, exc_info=trace)
                errors[written.index], written.error = error, str(error) or repr(error)
    upsert(marks)  # on SQLite this may wait for the log's lock, and clients who ask for files must not wait with it
    return errors


def _behind() -> Iterator[str]:
    written = {row.index: 0 if row.error else row.position for row in FilesWritten.objects.all()}
    releases = dict(Announcement.objects.filter(status="released").values_list("index").annotate(Max("released_by")))
    for code, publication in Index.objects.exclude(published_through=None).values_list("code", "last_publication"):
        if written.get(code, 0) < publication or written[code] < releases.get(code, 0):
            yield code
    for code, components in Progress.objects.exclude(components=[]).values_list("index", "components"):
        if any(written.get(code, 0) < releases.get(component, 0) for component in components):
            yield code


def catch_up() -> None:
    """After a restatement, a release or a failed write."""
    for code in sorted(set(_behind())):
        bring_up_to_date({code: None})
