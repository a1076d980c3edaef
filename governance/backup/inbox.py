"""Copying the files that wait in the inbox. Half a file would be read as a whole one after a restore."""

import os
import shutil
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, NamedTuple

from events.progress import tracked
from governance.feeds import folders


class Unsettled(NamedTuple):
    """A file that was copied too soon after it was written. It is held open, since it may be moved meanwhile."""

    source: IO[bytes]
    status: os.stat_result
    copy: Path
    settles_at: float

    def has_changed(self) -> bool:
        now = os.fstat(self.source.fileno())
        return (now.st_size, now.st_mtime_ns) != (self.status.st_size, self.status.st_mtime_ns)


def _waiting() -> list[Path]:
    inbox = folders.inbox()
    new = [
        path for pattern in ("*", "[!._]*/*") for path in inbox.glob(pattern) if not folders.is_unfinished(path.name)
    ]
    return [*new, *(file.path for file in folders.queued()), *inbox.glob(f"{folders.SET_ASIDE}/*/*")]


def _may_still_grow(path: Path) -> bool:
    top = path.relative_to(folders.inbox()).parts[0]
    return folders.Queued(path).is_being_written if top == folders.QUEUE else top != folders.SET_ASIDE


def copy_to(folder: Path, held_open: ExitStack, notes: list[str]) -> list[Unsettled]:
    """The caller holds the inbox's lock, so that no file is taken from it meanwhile."""
    unsettled = []
    for path in _waiting():
        copy = folder / path.relative_to(folders.inbox())
        if path.is_dir() and not path.name.startswith("."):
            copy.mkdir(parents=True, exist_ok=True)
        if path.is_symlink() or not path.is_file():
            continue
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            with suppress(FileNotFoundError):  # its sender has taken it back
                status = path.stat()
                settles_at = min(status.st_ctime, time.time()) + folders.quiet_seconds(path)
                if settles_at > time.time() and _may_still_grow(path):
                    unsettled.append(Unsettled(held_open.enter_context(path.open("rb")), status, copy, settles_at))
                shutil.copy2(path, copy)
        except PermissionError:
            notes.append(f"{path.name} in the inbox cannot be read, so it is left out.")
    return unsettled


def drop_unfinished(unsettled: list[Unsettled], notes: list[str]) -> None:
    """Wait as the inbox would, and leave out each file that goes on growing."""
    for file in tracked(unsettled, "Waiting for the inbox to settle", "files"):
        while time.time() < file.settles_at and not file.has_changed():
            time.sleep(0.1)
        if file.has_changed():
            file.copy.unlink(missing_ok=True)
            notes.append(f"{file.copy.name} in the inbox was still being written, so it is left out.")
