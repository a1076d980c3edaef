"""Where files wait: in the inbox until they are whole, in the queue until they are recorded, or set aside."""

import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from django.conf import settings

from events.reading.formats.containers import is_clutter
from events.storage.originals import sync

_UNFINISHED = {".part", ".partial", ".filepart", ".tmp", ".crdownload"}
_TEXT = {".csv", ".tsv", ".txt"}
QUEUE, SET_ASIDE = ".queue", "_set-aside"
_NO_FEED = "_"  # no feed's name starts so


def inbox() -> Path:
    return Path(settings.HOME, "inbox")


def aside(ticket: str) -> Path:
    return inbox() / SET_ASIDE / ticket


def is_unfinished(name: str) -> bool:
    return is_clutter(name) or Path(name).suffix.lower() in _UNFINISHED


def quiet_seconds(path: Path) -> float:
    """How long it must have been unchanged. A text that stops within a line may stop within a number."""
    if path.suffix.lower() in _TEXT:
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 2, 0))
            if not file.read().rstrip(b"\0").endswith((b"\n", b"\r")):
                return float(10 * settings.SETTLE_SECONDS)
    return float(settings.SETTLE_SECONDS)


class Queued(NamedTuple):
    """A file at `.queue/TICKET/FEED/NAME`. The ticket is its own for good, so a crash cannot record it twice."""

    path: Path

    @property
    def folder(self) -> Path:
        return self.path.parents[1]

    @property
    def ticket(self) -> str:
        return self.folder.name

    @property
    def feed(self) -> str | None:
        return None if self.path.parent.name == _NO_FEED else self.path.parent.name

    @property
    def is_being_written(self) -> bool:
        """A writer that had stalled still holds it open, and has gone on."""
        written, queued_at = self.path.stat().st_mtime_ns, int(self.ticket.partition("-")[0])
        return written > queued_at and 0 <= time.time() - written / 1e9 < quiet_seconds(self.path)

    def remove(self) -> None:
        shutil.rmtree(self.folder)

    def set_aside(self) -> None:
        aside(self.ticket).mkdir(parents=True, exist_ok=True)
        self.path.replace(aside(self.ticket) / self.path.name)
        self.remove()


def enqueue(path: Path, feed: str | None) -> None:
    folder = inbox() / QUEUE / f"{time.time_ns()}-{secrets.token_hex(2)}" / (feed or _NO_FEED)
    folder.mkdir(parents=True)
    try:
        path.replace(folder / path.name)
    except OSError:
        shutil.rmtree(folder.parent)
        raise
    sync(folder)


def queued() -> list[Queued]:
    return [Queued(path) for path in sorted(inbox().glob(f"{QUEUE}/*/*/*"))]


def _has_settled(path: Path) -> bool:
    status = path.stat()
    quiet = time.time() - status.st_ctime  # a copy may be given an old mtime, but not an old ctime
    try:
        return quiet >= quiet_seconds(path)
    except PermissionError:
        return quiet >= settings.SETTLE_SECONDS  # so that it is set aside, and somebody is told


def settled() -> list[tuple[Path, str | None]]:
    """The whole files of the inbox, oldest first, each with the name of the folder that it is in."""
    inbox().mkdir(exist_ok=True)
    found = []
    for path in [*inbox().glob("*"), *inbox().glob("[!._]*/*")]:
        with suppress(FileNotFoundError):
            if not is_unfinished(path.name) and path.is_file() and not path.is_symlink() and _has_settled(path):
                found.append((path.stat().st_mtime, path))
    return [(path, None if path.parent == inbox() else path.parent.name) for _, path in sorted(found)]
