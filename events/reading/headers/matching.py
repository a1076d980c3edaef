"""Which of a kind's columns a row names, and which it lacks."""

from collections.abc import Sequence

from events.reading.headers.layout import heading, squashed
from events.reading.kinds import FILE_KINDS, columns_of, names_of
from events.reading.options import ReadOptions
from events.reading.synonyms import HELPERS, NAME_STARTS, SYNONYMS

_NO_OPTIONS = ReadOptions()
_STANDS_FOR = {"pair": ("base", "quote"), "dividend": ("action",), "split": ("action",), "until": ("change",)}


def kind_by_name(names: Sequence[str]) -> str | None:
    starts = {squashed(kind): kind for kind in FILE_KINDS} | NAME_STARTS
    return next((kind for name in names for start, kind in starts.items() if squashed(name).startswith(start)), None)


def synonyms_of(kind: str, column: str) -> list[str]:
    others = HELPERS.get(kind, {}).get(column) or SYNONYMS.get((kind, column)) or SYNONYMS.get(column, "")
    return others.split()


def _mapped(keys: list[str], options: ReadOptions) -> dict[str, int]:
    wanted = {column: heading(text).key for column, text in options.headings.items() if text}
    return {column: keys.index(key) for column, key in wanted.items() if key in keys}


def matched(kind: str, keys: list[str], options: ReadOptions = _NO_OPTIONS) -> dict[str, int]:
    """First the user's word, then a column's own name, and then its synonyms in their order."""
    mapped = {column: at for column, at in _mapped(keys, options).items() if column in names_of(kind)}
    keys = ["" if at in mapped.values() else key for at, key in enumerate(keys)]
    columns = [column for column in names_of(kind) if column not in {*options.headings, *options.constants}]
    cells = mapped | {column: keys.index(squashed(column)) for column in columns if squashed(column) in keys}
    for column in (column for column in columns if column not in cells):
        free = (keys.index(name) for name in synonyms_of(kind, column) if name in keys)
        # A securities file with only tickers uses them as its ids too.
        taken = () if (kind, column) == ("securities", "security") else cells.values()
        if (at := next((at for at in free if at not in taken), None)) is not None:
            cells[column] = at
    if kind == "actions" and ("action" in cells or "action" in options.constants):
        return {column: at for column, at in cells.items() if column not in HELPERS[kind]}
    if kind == "actions" and "dividend" not in cells and "dividendamount" in keys and "amount" in cells:
        cells["dividend"] = cells.pop("amount")
    return cells


def lacking(kind: str, cells: dict[str, int], options: ReadOptions) -> list[str]:
    given = {*cells, *options.constants}
    given |= {column for helper in given for column in _STANDS_FOR.get(helper, ())}
    if options.security:
        given.add("security")
    missing = [column for column, spec in columns_of(kind).items() if spec.required and column not in given]
    missing += [
        column
        for column, text in options.headings.items()
        if text and column not in {*cells, *missing} and kind != "attributes"
    ]
    if kind == "shares" and given.isdisjoint(("shares", "iwf")):
        missing.append("shares or iwf")
    return missing


def possible_kinds(options: ReadOptions, *but: str) -> list[str]:
    """Those that have every column that the options name."""
    if options.kind:
        return [options.kind]
    return [kind for kind in FILE_KINDS if kind not in but and set(options.columns_named) <= set(names_of(kind))]
