"""From paths to a batch of facts. The shell, the admin site and the API all read files here."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from events.errors import Refusal
from events.reading.batch import Batch, ReadOptions, Source
from events.reading.formats import limits
from events.reading.formats.containers import Plain, is_clutter, plain_files
from events.reading.formats.text import GUESSED, encoding_of, ends_with_newline
from events.reading.sheet import NoTable, Sheet
from events.reading.table import Table
from events.reading.to_prices import read_prices
from events.reading.to_rows import read_rows

# Later apps add the files that they own, by suffix.
DOCUMENT_READERS: dict[str, Callable[[Path, str, Source, Batch], None]] = {}
_NOT_DATA = {".md", ".pdf", ".html", ".png", ".jpg"}


def _read_table(file: Plain, source: Source, options: ReadOptions, batch: Batch) -> None:
    encoding = "utf-8" if file.is_sheet else encoding_of(file.path, file.label, options.encoding)
    with file.path.open(encoding=encoding, newline="") as text:
        sheet = Sheet(file, text, ends_with_newline(file.path), options, batch)
        table = Table(sheet, options)
    layout = sheet.layout
    count = (read_prices if table.kind == "prices" else read_rows)(table, source) if len(table.lines) else 0
    renamed = [
        f"{heading.text} as {column}"
        for column, heading in table.headings.items()
        if column in table.specs and heading.text != column
    ]
    unused = [layout.headings[at].text for at in layout.unused] if table.kind != "attributes" else []
    for warning in layout.warnings:
        table.warn(warning)
    if not len(table.lines):
        table.warn("it has a header and no rows")
    if encoding == GUESSED and not options.encoding:
        table.warn("it is not UTF-8, and is read as cp1252. If names look wrong, pass --encoding")
    if unused and table.kind != "prices":
        table.warn(f"these columns are not read: {', '.join(unused[:20])}")
    how = [] if file.is_sheet else [encoding]
    how += sheet.notes
    if layout.spread:
        how.append("a column for each")
    how += renamed
    if unused:
        how.append(f"not read: {', '.join(unused[:20])}")
    batch.notes.append(f"{file.label}: {count:,} {table.kind}; {'; '.join(how)}")


def _read_file(path: Path, label: str, options: ReadOptions, batch: Batch) -> None:
    if path.stat().st_size > limits.FILE_BYTES:
        raise Refusal(f"{label}: it is past the limit of {limits.FILE_BYTES:,} bytes. Split the file.")
    with path.open("rb") as opened:
        source = Source(path.name, hashlib.file_digest(opened, "sha256").hexdigest())
    notes, without_table = len(batch.notes), []
    for file in plain_files(Plain(path, label, (path.name,))):
        try:
            if reader := DOCUMENT_READERS.get(Path(file.names[0]).suffix.lower()):
                reader(file.path, file.label, source, batch)
            else:
                _read_table(file, source, options, batch)
        except NoTable as refusal:
            if file.is_sheet:
                without_table.append(str(refusal))
            else:
                batch.problems.add(str(refusal))
        except Refusal as refusal:
            batch.problems.add(str(refusal))
    if len(batch.notes) > notes:
        batch.warnings += [f"Left out: {why}" for why in without_table if not why.endswith("empty.")]
    elif without_table or not batch.problems.count:
        raise Refusal("\n".join(without_table) or f"{label}: it holds no table.")


def _files(paths: Iterable[Path], batch: Batch) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            if not path.is_file():
                raise Refusal(f"{path}: no such file or folder.")
            yield path
            continue
        found = sorted(inner for inner in path.iterdir() if not is_clutter(inner.name))
        others = [inner for inner in found if inner.is_dir() or inner.suffix.lower() in _NOT_DATA]
        batch.warnings += [
            f"Left out: {inner} is {'a folder' if inner.is_dir() else 'not a table'}." for inner in others
        ]
        if len(found) == len(others):
            raise Refusal(f"{path}: the folder holds no files to record.")
        yield from (inner for inner in found if inner not in others)


def read_paths(paths: Iterable[Path], options: ReadOptions, bare_names: bool = False) -> Batch:
    batch = Batch()
    for path in _files(paths, batch):
        try:
            _read_file(path, path.name if bare_names else str(path), options, batch)
        except Refusal as refusal:
            batch.problems.add(str(refusal))
    batch.problems.refuse_any()
    return batch
