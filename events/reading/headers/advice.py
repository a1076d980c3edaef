"""Why a file has no header, and the option that would give it one."""

from collections.abc import Sequence

from events.errors import Refusal
from events.reading.formats.documents import nearest
from events.reading.headers.layout import heading, listed
from events.reading.headers.matching import kind_by_name, lacking, matched, possible_kinds
from events.reading.kinds import FILE_KINDS, columns_of, names_of
from events.reading.options import ReadOptions


def _advice(kind: str, missing: list[str], options: ReadOptions) -> str:
    """Only options that have not been passed."""
    if absent := [options.headings[column] for column in missing if options.headings.get(column)]:
        return f"there is no column {' or '.join(absent)}"
    column = missing[0].partition(" ")[0]
    ways = ["--security ID"] if missing == ["security"] else []
    ways.append(f"--column {column}=HEADING")
    if not ways[1:] and (column not in columns_of(kind) or columns_of(kind)[column].holds not in {"number", "whole"}):
        ways.append(f"--set {column}=VALUE")
    if not options.kind and not ways[0].startswith("--security"):
        ways.append("--kind")
    return f"pass {' or '.join(ways)}"


def why_no_header(rows: Sequence[list[str]], names: Sequence[str], options: ReadOptions) -> tuple[int, str]:
    """The row that came closest, and what it lacks."""
    hinted = options.kind or kind_by_name(names)
    tries = [
        (len(cells) - len(missing), -at, kind, missing)
        for at, row in enumerate(rows)
        for kind in ([hinted] if hinted else possible_kinds(options, "attributes", "check_prices"))
        if (cells := matched(kind, [heading(cell).key for cell in row[:200]], options))
        and (missing := lacking(kind, cells, options))
    ]
    if not tries:
        if absent := [text for text in options.headings.values() if text]:
            return 0, f"no row is a header with the columns {', '.join(absent)}"
        return 0, "no row is a header that names known columns, such as date,security,close: name them with --column"
    _, at, kind, missing = max(tries, key=lambda attempt: attempt[:2])
    columns = listed(list(map(heading, rows[-at])))
    return -at, f"as {kind}, the columns {columns} lack {', '.join(missing)}: {_advice(kind, missing, options)}"


def check_names(options: ReadOptions) -> None:
    """Of the columns that the options map, set or scale."""
    kinds = [options.kind] if options.kind else list(FILE_KINDS)
    known = sorted({name for kind in kinds for name in names_of(kind)})
    for name in options.columns_named if options.kind != "attributes" else ():
        if name not in known:
            raise Refusal(f"{name} is no column of {options.kind or 'any kind'}. {nearest(name, known)}")
