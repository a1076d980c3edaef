"""From paths to a batch of facts."""

import csv
import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from events.errors import Refusal
from events.reading.batch import Batch, ReadOptions, Source
from events.reading.tables import read_table

# Later apps add the files that they own, by suffix.
DOCUMENT_READERS: dict[str, Callable[[Path, str, Source, Batch], None]] = {}


def read_paths(paths: Iterable[Path], options: ReadOptions, bare_names: bool = False) -> Batch:
    batch = Batch()
    for path in _files(paths):
        with path.open("rb") as file:
            source = Source(path.name, hashlib.file_digest(file, "sha256").hexdigest())
        try:
            if reader := DOCUMENT_READERS.get(path.suffix.lower()):
                reader(path, path.name if bare_names else str(path), source, batch)
            else:
                with path.open(encoding="utf-8-sig", newline="") as text:
                    rows = csv.reader(text)
                    read_table(
                        ((rows.line_num, row) for row in rows),
                        path.name if bare_names else str(path),
                        source,
                        options,
                        batch,
                    )
        except Refusal as refusal:
            batch.problems.add(str(refusal))
        except (UnicodeError, csv.Error) as error:
            batch.problems.add(f"{path}: not a UTF-8 CSV file ({error})")
    batch.problems.refuse_any()
    return batch


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise Refusal(f"{path}: no such file or folder.")
        yield from sorted(p for p in path.iterdir() if p.is_file() and p.name[0] != ".") if path.is_dir() else [path]
