"""Putting a backup into an empty installation, whole or not at all."""

import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from django.conf import settings
from django.contrib.auth.models import User

from events.errors import Refusal
from events.models import Event
from events.schemas.chain import Anchor
from events.storage.locks import log_lock
from governance.announcements.signing_keys import key_warnings
from governance.backup import home, tables, tarball
from governance.backup.taking import scratch_folder
from governance.close import rebuild

_ADVICE = "Restore into an empty home folder and database."


class Restored(NamedTuple):
    head: Anchor
    notes: list[str]


def _refuse_a_used_database() -> None:
    for table, what in ((Event, "events"), (User, "accounts")):
        if table.objects.exists():
            raise Refusal(f"This installation is not empty: it already has {what}. {_ADVICE}")


def _refuse_other_files(staged: Path) -> None:
    """The backup's own files may be there already, from a restore that was killed before it committed."""
    for folder in ("files", "keys", "sources"):
        for path in filter(Path.is_file, home.walk(settings.HOME / folder)):
            name = path.relative_to(settings.HOME)
            if not (staged / name).is_file() or not filecmp.cmp(path, staged / name, shallow=False):
                raise Refusal(f"This installation is not empty: its home folder has {name}. {_ADVICE}")


def _refuse_unknown_parts(path: Path, scratch: Path) -> None:
    parts = {tarball.HEADER, tarball.SUMS, tarball.LOG, tarball.TABLES, tarball.HOME}
    if lacking := parts - set(os.listdir(scratch)):
        raise Refusal(f"{path} was edited: it lacks {min(lacking)}.")
    unknown = [name for name in os.listdir(scratch) if name not in parts]
    unknown += [name for name in os.listdir(scratch / tarball.HOME) if not home.is_among(name, home.BACKED_UP)]
    if unknown:
        raise Refusal(f"{path} holds {min(unknown)!r}, which no backup by this release does.")


def _moves(staged: Path, folder: Path) -> Iterator[tuple[Path, Path]]:
    """Whole folders where it can. One that exists stays, since it may be a mount, or have its own permissions."""
    for source in sorted(staged.iterdir()):
        target = folder / source.name
        if source.is_dir() and target.is_dir():
            yield from _moves(source, target)
        else:
            yield source, target


def _move_in(scratch: Path, undo: ExitStack) -> None:
    for number, (source, target) in enumerate(_moves(scratch / tarball.HOME, settings.HOME)):
        if target.exists():  # such as the secret key that this very command has made
            replaced = shutil.move(target, scratch / f"replaced-{number}")
            undo.callback(shutil.move, replaced, target)
        undo.callback(_remove, target)
        shutil.move(source, target)
    os.sync()  # before the commit, and once for what may be a million files


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def restore_backup(path: Path) -> Restored:
    """All is unpacked and checked first. The files then move in at the end of the one transaction."""
    _refuse_a_used_database()
    with scratch_folder() as scratch, ExitStack() as undo:
        head = tarball.unpack(path, scratch)
        _refuse_unknown_parts(path, scratch)
        _refuse_other_files(scratch / tarball.HOME)
        secret = (scratch / tarball.HOME / home.SECRET_KEY).read_text()
        with log_lock():
            _refuse_a_used_database()
            tables.load(scratch / tarball.TABLES)
            if rebuild.restore(scratch / tarball.LOG) != head:
                raise Refusal(f"{path} was edited: its log does not end at the head that it names.")
            _move_in(scratch, undo)
        undo.pop_all()
    notes = key_warnings()
    if os.environ.get("INDEXLEDGER_SECRET_KEY") not in (None, "", secret):
        notes.append("INDEXLEDGER_SECRET_KEY is not the backup's key. Unset it, or links sent by e-mail will not work.")
    return Restored(head, notes)
