"""A backup of one moment, taken while the system runs.

The log stands still only while the moment is fixed: a snapshot of the database is opened, the few files that are
changed in place are copied, and the disk's time is noted. Every other file is written once, so its time says on which
side of the moment it lies.
"""

import datetime as dt
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.utils import timezone

from events.archive import export_log, whole_file
from events.errors import Refusal
from events.models import Event, Original
from events.schemas.chain import Anchor
from events.signing import private_keys, signer
from events.signing.record import current_key
from events.storage import originals
from events.storage.locks import named_lock
from events.storage.moments import snapshot_while_still
from governance.backup import home, inbox, tables, tarball
from governance.clients import files


class Taken(NamedTuple):
    path: Path
    head: Anchor
    notes: list[str]


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """One backup or restore runs at a time, so whatever is there was left by one that was killed."""
    folder = settings.HOME / home.SCRATCH
    with named_lock("backup"):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


class _Moment:
    """By the disk's own clock, which may be coarse, or another host's."""

    def __init__(self, scratch: Path) -> None:
        self._clock = scratch / "clock"
        self._time = self._now()
        while self._now() == self._time:  # so that nothing that is written later has the same time
            time.sleep(0.001)

    def _now(self) -> int:
        self._clock.touch()
        return self._clock.stat().st_mtime_ns

    def had(self, path: Path) -> bool:
        """A time that is yet to come was given by a wrong clock, and not during this backup."""
        written = path.stat().st_mtime_ns
        return written <= self._time or written > self._now()


def _copy_what_changes(copies: Path) -> None:
    copies.mkdir()
    (copies / home.SECRET_KEY).touch(mode=0o600)
    (copies / home.SECRET_KEY).write_text(settings.SECRET_KEY)  # the one in use, even if it is from the environment
    small = [path for path in home.entries(settings.HOME) if home.is_among(path.name, home.SMALL)]
    periodic = [path for folder in home.entries(files.root()) for path in files.latest_periodic(folder.name)]
    for path in [*small, *periodic]:
        copy = copies / path.relative_to(settings.HOME)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            shutil.copytree(path, copy, ignore=shutil.ignore_patterns(".*"))
        else:
            shutil.copy2(path, copy)


def _client_files(moment: _Moment, copies: Path) -> Iterator[Path]:
    for index in filter(Path.is_dir, home.entries(files.root())):
        for entry in home.entries(index):
            if entry.is_dir():
                for version in filter(moment.had, home.entries(entry)):
                    yield from filter(Path.is_file, home.walk(version))
            elif moment.had(entry) and not (copies / entry.relative_to(settings.HOME)).exists():
                yield entry


def _originals(notes: list[str]) -> list[str]:
    """By the tables and not by their time, since recording a file again writes its original again."""
    listed = set(Original.objects.values_list("digest", flat=True))
    named = set(Event.objects.exclude(source_digest="").values_list("source_digest", flat=True).distinct())
    kept = {digest for digest in listed | named if originals.path_of(digest).exists()}
    notes += [f"The original {digest} is missing, so verify will fail." for digest in sorted(listed - kept)]
    return sorted(kept)


def _target(path: Path) -> Path:
    if path.is_dir():
        path /= f"indexledger-{timezone.now().astimezone(dt.UTC):%Y%m%dT%H%M%SZ}.tar.gz"
    if path.resolve().is_relative_to(settings.HOME.resolve()):
        top = path.resolve().relative_to(settings.HOME.resolve()).parts[0]
        if home.is_among(top, (*home.BACKED_UP, *home.DISPOSABLE)):
            raise Refusal(f"{path} would be among the installation's own files. Write the backup somewhere else.")
    return path


def _named(paths: Iterator[Path], under: Path, prefix: str = "") -> Iterator[tuple[str, Path]]:
    return ((f"{prefix}{path.relative_to(under)}", path) for path in paths)


def _check_the_key(without_key: bool, notes: list[str]) -> None:
    """With the wrong home folder, a backup with no key or files would take the place of a good one."""
    if not (key := current_key()) or signer.can_sign():
        return
    lack = f"The private signing key, {private_keys.path_of(key.key)}, is missing or damaged"
    if not without_key:
        raise Refusal(f"{lack}. Is INDEXLEDGER_HOME that of the installation? If the key is lost, add --without-key.")
    notes.append(f"{lack}, so it is left out.")


def take_backup(path: Path, without_key: bool = False) -> Taken:
    """Into a file, or into a folder under a name with the time."""
    path = _target(path)
    if not Event.objects.exists():  # it would take the place of a good backup
        raise Refusal(
            "The log is empty, so there is nothing to back up. "
            "Are INDEXLEDGER_HOME and DATABASE_URL those of the installation?"
        )
    notes = [f"{name} in the home folder is not indexledger's, so it is left out." for name in home.strangers()]
    _check_the_key(without_key, notes)
    with scratch_folder() as scratch, ExitStack() as held_open, whole_file(path, "wb") as target:
        with ExitStack() as inbox_lock:
            inbox_lock.enter_context(named_lock("inbox"))  # before the log's lock, as in `receive`
            with snapshot_while_still() as let_writers_go:
                _copy_what_changes(scratch / tarball.HOME)
                moment = _Moment(scratch)
                let_writers_go()
                unsettled = inbox.copy_to(scratch / tarball.HOME / "inbox", held_open, notes)
                inbox_lock.close()
                head = export_log(scratch / tarball.LOG)
                tables.dump(scratch / tarball.TABLES)
                digests = _originals(notes)
        inbox.drop_unfinished(unsettled, notes)
        tarball.write_header(scratch / tarball.HEADER, head)
        copied = (home.walk(scratch / name) for name in (tarball.HEADER, tarball.LOG, tarball.TABLES, tarball.HOME))
        written_once = chain(
            map(originals.path_of, digests),
            _client_files(moment, scratch / tarball.HOME),
            filter(moment.had, home.entries(settings.HOME / "mail")),
        )
        contents = chain(
            _named(chain.from_iterable(copied), scratch), _named(written_once, settings.HOME, f"{tarball.HOME}/")
        )
        tarball.pack(target, contents, scratch)
    originals.sync(path.parent)
    return Taken(path, head, notes)
