"""What background work has failed, kept where a full disk or a dead database cannot stop it from being written.

It is one file in the home folder. Its room is set aside while there is some, and it is overwritten in place.
"""

import datetime as dt
import fcntl
import logging
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import BinaryIO

from django.conf import settings
from pydantic import TypeAdapter

ROOM = 128 * 1024  # compressed, which holds a failure of each of several thousand indices
logger = logging.getLogger(__name__)


@dataclass
class Failure:
    work: str  # such as "The sweep"
    index: str | None  # if the work is a close
    cause: str
    since: dt.datetime
    last: dt.datetime
    ended: dt.datetime | None = None
    is_mailed: bool = False


@dataclass
class Register:
    failures: dict[str, Failure] = field(default_factory=dict)  # by their work
    addresses: list[str] = field(default_factory=list)  # whom to tell when the database cannot say
    next_mail: dt.datetime | None = None


# Where even that write fails, as on a full copy-on-write disk, each process remembers what it has already mailed.
_unwritten: dict[Path, Register] = {}


@cache
def _codec() -> TypeAdapter[Register]:
    return TypeAdapter(Register)


def _path() -> Path:
    return Path(settings.HOME, "failures")


def _load(file: BinaryIO) -> Register:
    try:
        return _codec().validate_json(zlib.decompressobj().decompress(file.read()))
    except (zlib.error, ValueError):  # new or damaged: whatever still fails will be reported again
        return Register()


def read() -> Register:
    if unwritten := _unwritten.get(_path()):
        return deepcopy(unwritten)
    try:
        with _path().open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH)
            return _load(file) if any(file.peek(1)[:1]) else Register()
    except OSError:
        return Register()


def _open() -> BinaryIO:
    return open(os.open(_path(), os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0)


def set_room_aside() -> None:
    with suppress(OSError), _open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(bytes(max(ROOM - file.seek(0, os.SEEK_END), 0)))


@contextmanager
def editing() -> Iterator[Register]:
    """One editor at a time. Trouble with the file is logged and never raised, as the caller has trouble enough."""
    file, register = None, Register()
    try:
        with suppress(OSError):
            file = _open()
            fcntl.flock(file, fcntl.LOCK_EX)
            register = _load(file)
        register = _unwritten.get(_path(), register)
        yield register
        if file and _save(file, register):
            _unwritten.pop(_path(), None)
        else:
            logger.error("Could not write %s, so the dashboard may not show what is failing", _path())
            _unwritten[_path()] = register
    finally:
        if file:
            file.close()


def _save(file: BinaryIO, register: Register) -> bool:
    packed = zlib.compress(_codec().dump_json(register))
    try:
        return os.pwrite(file.fileno(), packed, 0) == len(packed)
    except OSError:
        return False


def current() -> list[Failure]:
    return [failure for failure in read().failures.values() if not failure.ended]


def failed_closes() -> dict[str, str]:
    """The cause, for each index whose last close raised an error."""
    return {failure.index: failure.cause for failure in current() if failure.index}
