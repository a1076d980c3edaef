"""From paths to a batch of facts. The shell, the admin site and the API all read files here."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from events.errors import Refusal
from events.reading.batch import Batch, Given, Place, Source
from events.reading.feeds import feed_in, options_for
from events.reading.formats import limits
from events.reading.formats.containers import Plain, is_clutter, plain_files
from events.reading.formats.documents import Document, document_text, read_document
from events.reading.formats.text import GUESSED, encoding_of, ends_with_newline
from events.reading.headers.advice import check_names
from events.reading.headers.layout import ALIAS
from events.reading.options import ReadOptions
from events.reading.sheet import NoTable, Sheet
from events.reading.table import Table
from events.reading.to_prices import read_prices
from events.reading.to_rows import read_rows
from events.schemas.feeds import Feed
from events.schemas.rows import Row

# What a YAML file is, by a key that it has. Later apps add theirs, and the last one added takes any other.
DOCUMENT_READERS: dict[str, Callable[[Document], Row]] = {"feed": feed_in}
_DOCUMENTS = {".yaml", ".yml"}
_NOT_DATA = {".md", ".pdf", ".html", ".png", ".jpg"}


def _read_document(file: Plain, source: Source, batch: Batch) -> None:
    document = read_document(document_text(file.path, file.label), file.label)
    key = next((key for key in DOCUMENT_READERS if key in document.values), list(DOCUMENT_READERS)[-1])
    batch.rows.append(given := Given(DOCUMENT_READERS[key](document), Place(file.label), source))
    batch.notes.append(f"{file.label}: {given.row.describe()}")


def table_in(file: Plain, options: ReadOptions, batch: Batch) -> tuple[Table, str]:
    """With its encoding."""
    check_names(options)
    if file.has_points and options.decimal in {",", "comma"}:
        raise Refusal(f"{file.label}: the numbers in a Parquet file have no decimal commas. State no decimal mark.")
    options = replace(options, decimal="point") if file.has_points else options
    encoding = "utf-8" if file.is_sheet else encoding_of(file.path, file.label, options.encoding)
    with file.path.open(encoding=encoding, newline="") as text:
        sheet = Sheet(file, text, ends_with_newline(file.path), options, batch)
        return Table(sheet, options), encoding


def add_table(table: Table, source: Source, encoding: str | None = None) -> None:
    """Put its facts in its batch. Only a text file has an encoding."""
    sheet, layout, options, batch = table.sheet, table.sheet.layout, table.options, table.sheet.batch
    count = (read_prices if table.kind == "prices" else read_rows)(table, source) if len(table.lines) else 0
    is_of_events = table.kind == "actions" and "action" not in table.headings  # most days have none
    batch.expects_facts |= (
        bool(len(table.lines) or sheet.passed_over) and not options.may_be_empty and (bool(count) or not is_of_events)
    )
    if ALIAS in table.distinct:
        batch.aliases.append(table.aliases())
    renamed = [
        f"{heading.text} as {column}"
        for column, heading in table.headings.items()
        if column in table.specs and heading.text != column
    ]
    unused = [layout.headings[at].text for at in layout.unused] if table.kind != "attributes" else []
    for warning in layout.warnings:
        table.warn(warning)
    if not len(table.lines) and not sheet.passed_over:
        table.warn("it has a header and no rows")
    if encoding == GUESSED and not options.encoding:
        table.warn("it is not UTF-8, and is read as cp1252. If names look wrong, pass --encoding")
    if unused and table.kind != "prices" and not is_of_events and not options.feed:
        table.warn(f"these columns are not read: {', '.join(unused[:20])}")
    how = [encoding] if encoding else []
    how += [f"the feed {options.feed}"] if options.feed else []
    how += sheet.notes
    if layout.spread:
        how.append("a column for each")
    how += renamed
    if unused:
        how.append(f"not read: {', '.join(unused[:20])}")
    batch.notes.append(f"{sheet.label}: {count:,} {table.kind}; {'; '.join(how)}")


def _read_file(path: Path, label: str, options: ReadOptions, batch: Batch) -> None:
    if path.stat().st_size > limits.FILE_BYTES:
        raise Refusal(f"{label}: it is past the limit of {limits.FILE_BYTES:,} bytes. Split the file.")
    with batch.originals.copy_of(path) as (copy, digest):
        _read_copy(copy, Source(path.name, digest), label, options, batch)


def _read_copy(path: Path, source: Source, label: str, options: ReadOptions, batch: Batch) -> None:
    if options.skip_unknown:
        batch.skipping.add(source)
    notes, without_table = len(batch.notes), []
    for file in plain_files(Plain(path, label, (path.name,))):
        try:
            if Path(file.names[0]).suffix.lower() in _DOCUMENTS:
                _read_document(file, source, batch)
            else:
                table, encoding = table_in(file, options, batch)
                add_table(table, source, None if file.is_sheet else encoding)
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


def read_paths(
    paths: Iterable[Path], options: ReadOptions, bare_names: bool = False, feeds: Iterable[Feed] = ()
) -> Batch:
    add_paths(batch := Batch(), paths, options, bare_names, feeds)
    batch.problems.refuse_any()
    return batch


def add_paths(
    batch: Batch, paths: Iterable[Path], options: ReadOptions, bare_names: bool = False, feeds: Iterable[Feed] = ()
) -> None:
    files, known = list(_files(paths, batch)), {feed.name: feed for feed in feeds}
    for path in sorted(files, key=lambda path: path.suffix.lower() not in _DOCUMENTS):  # a feed may come with its files
        try:
            is_document, before = path.suffix.lower() in _DOCUMENTS, len(batch.rows)
            own = options if is_document else options_for(path.name, options, known.values())
            _read_file(path, path.name if bare_names else str(path), own, batch)
            known |= {one.row.name: one.row for one in batch.rows[before:] if isinstance(one.row, Feed)}
        except Refusal as refusal:
            batch.problems.add(str(refusal))
