"""The whole log as JSON Lines, out and back in, and derived tables made afresh from it."""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from events import log
from events.errors import Refusal
from events.models import Event
from events.progress import tracked
from events.schemas.chain import Anchor, Entry, checked
from events.schemas.payloads import decode
from events.storage import projections
from events.storage.bulk import chunks
from events.storage.locks import log_lock

FORMAT = 2
_GZIP = b"\x1f\x8b"


@contextmanager
def whole_file(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path` and rename, so that readers see the whole file or none of it."""
    text: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    try:
        draft = tempfile.NamedTemporaryFile(mode, dir=path.parent, prefix=".", delete=False, **text)  # noqa: SIM115
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    try:
        with draft:
            yield draft
            draft.flush()
            os.fsync(draft.fileno())
        os.replace(draft.name, path)
    finally:
        Path(draft.name).unlink(missing_ok=True)


def export_log(path: Path) -> Anchor:
    remembered, head = log.remembered_head(), log.head()
    with whole_file(path) as file:
        # The first line names the head, so that a file cut at a line's end is noticed.
        file.write(json.dumps({"indexledger": "log", "format": FORMAT, "head": str(head)}) + "\n")
        for entry in checked(log.read_through(head, "Exporting"), [remembered]):
            file.write(entry.to_line() + "\n")
    return head


def json_lines(path: Path, what: str) -> Iterator[dict[str, Any]]:
    """The lines of an exported `what`, its header first."""
    number = 0
    try:
        with path.open(encoding="utf-8-sig") as file:
            for number, line in enumerate(file, 1):
                values = json.loads(line) if line.strip() else None
                if number == 1 and (not isinstance(values, dict) or values.get("indexledger") != what):
                    raise Refusal(f"{path} is not an indexledger {what} file.")
                if number == 1 and values and values.get("format") not in range(1, FORMAT + 1):
                    raise Refusal(f"{path} has format {values.get('format')}, from a later release.")
                if values is not None:
                    yield values
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError) and error.object.startswith(_GZIP):
            raise Refusal(f"{path} is compressed. A backup is read by restore; unpack any other file first.") from error
        raise Refusal(f"{path} is not UTF-8 text: it was saved in another encoding, or is damaged.") from error
    except ValueError as error:
        raise Refusal(f"{path}, line {number or 1}: damaged or cut short ({error}).") from error
    if not number:
        raise Refusal(f"{path} is empty.")


def entry_from(values: dict[str, Any], path: Path) -> Entry:
    try:
        return Entry.from_json(values)
    except (KeyError, TypeError, ValueError) as error:
        raise Refusal(f"{path}: a line is not an event ({error}): {str(values)[:80]}") from error


def restore_log(path: Path) -> Anchor:
    lines = json_lines(path, "log")
    head = Anchor.parse(str(next(lines).get("head")))
    with log_lock():
        if Event.objects.exists():
            raise Refusal("This installation already has events. Restore into an empty home folder or database.")
        entries = (entry_from(values, path) for values in tracked(lines, "Restoring", "events", head.position))
        for batch in chunks(checked(entries, [head]), log.BATCH):
            log.store([(entry, decode(entry)) for entry in batch])
        return log.head()


def reproject() -> None:
    """Empty the derived tables and fill them from the log. Readers see the old tables until it is done."""
    with log_lock():
        remembered = log.remembered_head()
        projections.empty_derived_tables()
        for batch in chunks(checked(log.read_through(log.head(), "Rebuilding tables"), [remembered]), log.BATCH):
            projections.project([(entry, decode(entry)) for entry in batch])
