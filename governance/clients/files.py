"""The client files on disk: files/CODE/DATE/vN/. A version appears whole, by one rename, and is never changed."""

import datetime as dt
import hashlib
import json
import logging
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db.models import Max

from calculations.models import Progress
from calculations.reports.day import PublishedDay, published_day
from events import log
from events.archive import whole_file
from events.errors import Refusal
from events.storage.database import named_lock
from governance.clients.contents import DayFiles
from governance.models import Announcement, FilesWritten
from indices.catalogue import index_named
from indices.models import Index, Level

logger = logging.getLogger(__name__)
MANIFEST = "_manifest.json"
CATCH_UP = 10  # of a longer run of new days, the earlier ones are made on request
KINDS = {
    ".SDL": "levels",
    "_close.SDC": "close",
    "_open.SDC": "next_open",
    "_proforma.SDC": "pro_forma",
    ".SDE": "corporate_events",
    MANIFEST: "manifest",
}


def root() -> Path:
    return Path(settings.HOME) / "files"


def versions_of_day(code: str, day: dt.date) -> list[Path]:
    return sorted((root() / code / str(day)).glob("v*"), key=lambda folder: int(folder.name[1:]))


def days_on_disk(code: str) -> list[dt.date]:
    return sorted(dt.date.fromisoformat(folder.name) for folder in (root() / code).glob("????-??-??"))


def described(path: Path) -> dict[str, Any]:
    content = path.read_bytes()
    return {"name": path.name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def _write_version(code: str, day: dt.date, contents: dict[str, bytes]) -> None:
    earlier = versions_of_day(code, day)
    number = int(earlier[-1].name[1:]) if earlier else 0
    if earlier:
        stem = f"{code}_{day:%Y%m%d}_v{number}"
        on_disk = {path.name.removeprefix(stem): path.read_bytes() for path in earlier[-1].iterdir()}
        if on_disk.pop(MANIFEST, None) and on_disk == contents:
            return
    stem, draft = f"{code}_{day:%Y%m%d}_v{number + 1}", root() / code / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    try:
        draft.mkdir(parents=True)
        listed = [
            {"name": stem + end, "bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()}
            for end, data in contents.items()
        ]
        manifest = json.dumps({"index": code, "date": str(day), "version": number + 1, "files": listed}, indent=1)
        for ending, content in (contents | {MANIFEST: manifest.encode()}).items():
            with (draft / f"{stem}{ending}").open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        (root() / code / str(day)).mkdir(exist_ok=True)
        draft.rename(root() / code / str(day) / f"v{number + 1}")
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_day(index: Index, day: dt.date, fresh: PublishedDay | None = None) -> None:
    """Write a new version if the day's files would now differ from its newest."""
    with named_lock(f"files {index.code}"):
        files = DayFiles(fresh if fresh and fresh.day == day else published_day(index, day))
        _write_version(index.code, day, files.daily())
        if day != index.published_through:
            return
        for ending, content in files.periodic().items():
            path = root() / index.code / f"{index.code}{ending}"
            if not path.exists() or path.read_bytes() != content:
                with whole_file(path, "wb") as file:
                    file.write(content)


def _days_to_write(index: Index, since: int) -> list[dt.date]:
    own = Level.objects.filter(index=index.code, superseded_at=None, position__gt=since).exclude(level="")
    changed = sorted(set(own.values_list("date", flat=True))) if since else []
    again = [day for day in changed[:-CATCH_UP] if (root() / index.code / str(day)).exists()]
    if not since:  # a back history, or a rebuild: only what is on disk and has been restated
        restated = set(own.filter(version__gt=1).values_list("date", flat=True))
        again = [day for day in days_on_disk(index.code) if day in restated]
    return sorted({*again, *changed[-CATCH_UP:], *filter(None, [index.published_through])})


def bring_up_to_date(index: Index, fresh: PublishedDay | None = None) -> str | None:
    """Returns what went wrong, if anything: the levels are published all the same, and the sweep tries again."""
    written, head = FilesWritten.objects.filter(index=index.code).first() or FilesWritten(index=index.code), log.head()
    try:
        if index.published_through:
            for day in _days_to_write(index, written.position):
                write_day(index, day, fresh)
        written.position, written.error = head.position, ""
    except (OSError, Refusal) as error:
        logger.error("The client files of %s were not written: %s", index.code, error)
        written.error = str(error)
    FilesWritten.objects.bulk_create(
        [written], update_conflicts=True, unique_fields=["index"], update_fields=["position", "error"]
    )
    return written.error or None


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
        bring_up_to_date(index_named(code))
