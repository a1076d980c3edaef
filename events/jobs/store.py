"""A job is a folder in the home folder, and not a row: SQLite's one write lock is the log's."""

import json
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from django.conf import settings

from events.archive import whole_file
from events.errors import NotFound
from events.progress import Stage

KEPT_SECONDS = 24 * 3600
SILENT_SECONDS = 30  # with no report from whoever took it, before it counts as dead
UNTAKEN_SECONDS = 600  # after this, its owner no longer expects it to happen

DIED = "The process that was working on it has stopped."
NOT_TAKEN = "No worker took it. Ask an administrator whether `indexledger worker` is running."


class Order(NamedTuple):
    """What was asked for, and by which request."""

    title: str
    function: str  # module:name
    arguments: str  # JSON
    role: str | None
    url: str
    form: dict[str, list[str]] | None  # none for a GET


class Outcome(NamedTuple):
    result: str = ""  # JSON
    refusal: tuple[str, str] | None = None  # its class and its words
    failure: str = ""  # why it should be started again


@dataclass(frozen=True)
class Job:
    user: int
    id: str

    @property
    def folder(self) -> Path:
        return _root() / str(self.user) / self.id

    @property
    def file(self) -> Path:
        """What it writes to be downloaded."""
        return self.folder / "file"

    def _read(self, name: str) -> Any:
        try:
            return json.loads((self.folder / name).read_bytes())
        except FileNotFoundError:
            return None

    def _write(self, name: str, value: Any) -> None:
        with whole_file(self.folder / name) as file:
            json.dump(value, file)

    def _seconds_since(self, name: str) -> float | None:
        try:
            return time.time() - (self.folder / name).stat().st_mtime
        except FileNotFoundError:
            return None

    def order(self) -> Order | None:
        found = self._read("order")
        return Order(**found) if found else None

    def age(self) -> float:
        return self._seconds_since("order") or 0

    def take(self) -> bool:
        """True for one caller only, however often the broker delivers it."""
        try:
            (self.folder / "taken").touch(exist_ok=False)
        except (FileExistsError, FileNotFoundError):
            return False
        return True

    def is_taken(self) -> bool:
        return (self.folder / "taken").exists()

    def report(self, stages: list[Stage]) -> None:
        with suppress(OSError):  # the next report may get through
            (self.folder / "taken").touch()
            self._write("stages", [asdict(one) for one in list(stages)])

    def stages(self) -> list[Stage]:
        return [Stage(**one) for one in self._read("stages") or ()]

    def finish(self, outcome: Outcome) -> None:
        self._write("outcome", outcome._asdict())

    def give_up(self, why: str) -> None:
        """Unless somebody has taken it, nobody will."""
        if self.take():
            self.finish(Outcome(failure=why))

    def outcome(self) -> Outcome | None:
        """None while there is still hope of one."""
        if self.age() > UNTAKEN_SECONDS:
            self.give_up(NOT_TAKEN)
        if found := self._read("outcome"):
            return Outcome(**found)
        return Outcome(failure=DIED) if (self._seconds_since("taken") or 0) > SILENT_SECONDS else None


def _root() -> Path:
    return Path(settings.HOME) / "jobs"


def create(user: int, order: Order) -> Job:
    job = Job(user, f"{time.time_ns():016x}{secrets.token_hex(8)}")
    _root().mkdir(mode=0o700, exist_ok=True)  # previews hold what is not yet announced
    job.folder.mkdir(parents=True)
    job._write("order", order._asdict())
    return job


def find(user: int, id: str) -> tuple[Job, Order]:
    job = Job(user, id)
    if not re.fullmatch("[0-9a-f]{32}", id) or not (order := job.order()):
        raise NotFound("You have no such job. Jobs are kept for a day.")
    return job, order


def latest_of(user: int, most: int = 20) -> Iterator[tuple[Job, Order]]:
    """Newest first."""
    for folder in sorted(_root().glob(f"{user}/*"), reverse=True)[:most]:
        job = Job(user, folder.name)
        if order := job.order():
            yield job, order


def clear_old() -> None:
    for folder in _root().glob("*/*"):
        with suppress(FileNotFoundError):  # another process was quicker
            if folder.stat().st_mtime < time.time() - KEPT_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
