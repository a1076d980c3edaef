"""Which row is the header, which kind of table it heads, and which cell holds what."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

from events.errors import Refusal
from events.reading.formats.documents import nearest
from events.reading.kinds import FILE_KINDS, columns_of, names_of
from events.reading.options import Condition, ReadOptions
from events.reading.synonyms import BASE_BY_NAME, HELPERS, NAME_STARTS, SYNONYMS, TICKERS, UNITS
from events.reading.values import dates, numbers

ALIAS = "symbol"  # beside an ISIN, in case that is unknown
_KNOWN_ATTRIBUTES = {"fairvaluefactor"}
_NO_OPTIONS = ReadOptions()
_STANDS_FOR = {"pair": ("base", "quote"), "dividend": ("action",), "split": ("action",), "until": ("change",)}
_PER_SECURITY = {"close", "volume", "dividend", "split"}
_MAJORS = {"USD", "EUR", "GBP", "JPY"}


class Unclear(Exception):
    """The row is a header, but its meaning needs the user's word."""


class Heading(NamedTuple):
    text: str
    key: str
    power: int = 0
    sign: str = ""  # a currency that it names


@dataclass
class Layout:
    """A wide table has `spread`: for each security or pair, the cells that hold its columns."""

    kind: str
    headings: list[Heading]
    cells: dict[str, int]
    fixed: dict[str, str] = field(default_factory=dict)
    spread: list[tuple[dict[str, str], dict[str, int]]] = field(default_factory=list)
    header_rows: int = 1
    conditions: list[tuple[int, Condition]] = field(default_factory=list)  # each with the cell that it tests
    warnings: list[str] = field(default_factory=list)

    @property
    def unused(self) -> list[int]:
        used = {*self.cells.values(), *(at for _, cells in self.spread for at in cells.values())}
        used |= {at for at, _ in self.conditions}
        return [at for at, heading in enumerate(self.headings) if at not in used and heading.text]


def squashed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def heading(cell: str) -> Heading:
    text = " ".join(cell.replace("\ufeff", "").split())
    if per := re.fullmatch(r"(?i)(.*?)[ _(]*per[ _]?1(0{1,4})(?:[ _]?units)?\)?", text):
        return Heading(text, squashed(per[1]), -len(per[2]))
    noted = re.fullmatch(r"(.+?)[ _]*(?:[(\[](?:in )?(.*)[)\]]|(%)|[ _](pct|percent))", text)
    name, note = text, ""
    if noted:
        name, bracketed, percent_sign, percent_word = noted.groups("")
        note = bracketed or percent_sign or percent_word
    if (unit := note.lower().strip("'")) in UNITS:
        return Heading(text, squashed(name), UNITS[unit])
    if note and numbers.readings(f"1 {note}").sign:
        return Heading(text, squashed(name), sign=note)
    is_format = re.fullmatch(r"(?i)[dmy./ -]+|utc|local|optional", note)
    return Heading(text, squashed(name if is_format else text))


def kind_by_name(names: Sequence[str]) -> str | None:
    starts = {squashed(kind): kind for kind in FILE_KINDS} | NAME_STARTS
    return next((kind for name in names for start, kind in starts.items() if squashed(name).startswith(start)), None)


def _synonyms(kind: str, column: str) -> list[str]:
    others = HELPERS.get(kind, {}).get(column) or SYNONYMS.get((kind, column)) or SYNONYMS.get(column, "")
    return others.split()


def _mapped(keys: list[str], options: ReadOptions) -> dict[str, int]:
    wanted = {column: heading(text).key for column, text in options.headings.items() if text}
    return {column: keys.index(key) for column, key in wanted.items() if key in keys}


def _match(kind: str, keys: list[str], options: ReadOptions = _NO_OPTIONS) -> dict[str, int]:
    """First the user's word, then a column's own name, and then its synonyms in their order."""
    mapped = {column: at for column, at in _mapped(keys, options).items() if column in names_of(kind)}
    keys = ["" if at in mapped.values() else key for at, key in enumerate(keys)]
    columns = [column for column in names_of(kind) if column not in {*options.headings, *options.constants}]
    cells = mapped | {column: keys.index(squashed(column)) for column in columns if squashed(column) in keys}
    for column in (column for column in columns if column not in cells):
        free = (keys.index(name) for name in _synonyms(kind, column) if name in keys)
        # A securities file with only tickers uses them as its ids too.
        taken = () if (kind, column) == ("securities", "security") else cells.values()
        if (at := next((at for at in free if at not in taken), None)) is not None:
            cells[column] = at
    if kind == "actions" and ("action" in cells or "action" in options.constants):
        return {column: at for column, at in cells.items() if column not in HELPERS[kind]}
    if kind == "actions" and "dividend" not in cells and "dividendamount" in keys and "amount" in cells:
        cells["dividend"] = cells.pop("amount")
    return cells


def _missing(kind: str, cells: dict[str, int], options: ReadOptions) -> list[str]:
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


def _two_row_header(rows: Sequence[list[str]]) -> Layout | None:
    """Fields in one row and securities in the other, as pandas saves two levels of columns."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(rows[0]) < 2:
        return None
    for fields, names in (rows[:2], rows[1::-1]):
        keys = [squashed(cell) for cell in fields]
        if squashed(names[0]) in {"ticker", "symbols", "symbol"} and keys[0] in {"price", "attributes", "field", ""}:
            spread: list[tuple[dict[str, str], dict[str, int]]] = []
            for name in dict.fromkeys(filter(None, map(str.strip, names[1:]))):
                cells = _match(
                    "prices", [key if at and names[at].strip() == name else "" for at, key in enumerate(keys)]
                )
                if "close" in cells:
                    spread.append(({"security": name}, {c: at for c, at in cells.items() if c in _PER_SECURITY}))
            if not spread:
                return None
            has_third_row = len(rows) > 2 and not any(map(str.strip, rows[2][1:]))
            return Layout("prices", list(map(heading, fields)), {"date": 0}, {}, spread, 3 if has_third_row else 2)
    return None


def _wide(headings: list[Heading], hinted: str | None, names: Sequence[str], options: ReadOptions) -> Layout:
    labels = {at: one.text for at, one in enumerate(headings) if at and one.text}
    pairs = {at: re.fullmatch(r"([A-Z]{3})[/ _-]?([A-Z]{3})?(?:=X)?", text) for at, text in labels.items()}
    codes = {code for pair in pairs.values() if pair for code in pair.groups()}
    names_currencies = all(pairs.values()) and bool(codes & _MAJORS)
    is_fx = hinted == "fx" if hinted else names_currencies
    if not is_fx:
        return Layout(
            "prices", headings, {"date": 0}, {}, [({"security": text}, {"close": at}) for at, text in labels.items()]
        )
    base = options.base or next(
        (base for name in names for start, base in BASE_BY_NAME.items() if squashed(name).startswith(start)), None
    )
    layout = Layout("fx", headings, {"date": 0})
    if not base and _MAJORS - codes == {"EUR"}:
        base = "EUR"
        layout.warnings.append(
            "its rates are read as units for 1 EUR, the one major currency it lacks. If not, pass --base"
        )
    for at, pair in pairs.items():
        if not pair or not (pair[2] or base):
            raise Unclear(
                f"the column {labels[at]} does not say which pair it is: name it like EUR/USD, or pass --base"
            )
        fixed = {"base": pair[1], "quote": pair[2]} if pair[2] else {"base": base or "", "quote": pair[1]}
        if fixed["base"] != fixed["quote"]:
            layout.spread.append((fixed, {"rate": at}))
    return layout


def _are_attributes(headings: list[Heading], cells: dict[str, int], below: Sequence[list[str]]) -> bool:
    """A column of bare numbers under an unknown name may be closes, so words are needed to be sure."""
    others = [at for at, one in enumerate(headings) if one.text and at not in cells.values()]
    values = (row[at] for row in below for at in others if at < len(row) and not numbers.has_no_value(row[at]))
    return any(headings[at].key in _KNOWN_ATTRIBUTES for at in others) or any(
        not numbers.readings(v).values or "%" in v for v in values
    )


def _kinds(options: ReadOptions, *but: str) -> list[str]:
    """Those that have every column that the options name."""
    if options.kind:
        return [options.kind]
    return [kind for kind in FILE_KINDS if kind not in but and set(options.columns_named) <= set(names_of(kind))]


def _choose(
    headings: list[Heading], below: Sequence[list[str]], names: Sequence[str], options: ReadOptions
) -> Layout | None:
    keys, named = [one.key for one in headings], kind_by_name(names)
    # A second source has the columns of prices, so only the user's word or the file's name tells them apart.
    twin = "prices" if named == "check_prices" else "check_prices"
    matches = {kind: _match(kind, keys, options) for kind in _kinds(options, twin)}
    fitting = {
        kind: cells
        for kind, cells in matches.items()
        if not _missing(kind, cells, options) and len(cells) + len(options.constants) > 1
    }
    if not options.kind and "close" in _match("prices", keys, options) and "action" not in fitting.get("actions", ()):
        fitting.pop("actions", None)  # dividends beside closes are read only when asked for
    attributes = fitting.pop("attributes", None)
    best = [
        kind for kind, cells in fitting.items() if not any({*cells.values()} < {*o.values()} for o in fitting.values())
    ]
    leaves_some = not best or len(fitting[best[0]]) < sum(map(bool, keys))
    if attributes and leaves_some and "attributes" in (options.kind, named):
        return Layout("attributes", headings, attributes)
    if len(best) > 1 and named not in best:
        raise Unclear(f"these columns could be {' or '.join(best)}: pass --kind")
    if best:
        kind = named if named in best and named else best[0]
        return Layout(kind, headings, fitting[kind])
    if attributes and not named and _are_attributes(headings, attributes, below):
        return Layout("attributes", headings, attributes)
    prices, hinted = _match("prices", keys), options.kind or named
    has_unnamed_dates = not keys[0] and bool(below) and bool(dates.readings(below[0][0]))
    starts_with_dates = prices.get("date") == 0 or has_unnamed_dates
    has_values = any(numbers.readings(cell).values for row in below for cell in row[1:])
    looks_wide = starts_with_dates and has_values and set(prices) <= {"date"}
    may_be_wide = hinted in {None, "prices", "fx"} and not options.security and not options.headings
    if looks_wide and may_be_wide:
        return _wide(headings, hinted, names, options)
    return None


def _listed(headings: Sequence[Heading]) -> str:
    return ", ".join(one.text for one in headings[:12]) + (", ..." if len(headings) > 12 else "")


def _checked(layout: Layout, options: ReadOptions) -> Layout:
    keys, kind = [one.key for one in layout.headings], layout.kind
    named = layout.cells.values() if kind != "attributes" else range(len(keys))
    if twice := [
        layout.headings[at].text for at in named if keys[at] and keys.count(keys[at]) > 1 and layout.header_rows == 1
    ]:
        raise Unclear(f"the column {twice[0]} is there twice")
    for condition in options.conditions:
        if (key := heading(condition.heading).key) not in keys:
            raise Unclear(
                f"--where names {condition.heading}, which is not among its columns: {_listed(layout.headings)}"
            )
        layout.conditions.append((keys.index(key), condition))
    for column in options.constants:
        if squashed(column) in keys:
            raise Unclear(f"it has the column {column}, so it cannot be given another with --set")
    layout.fixed |= options.constants
    if layout.spread:
        return layout
    is_by_isin = "security" in layout.cells and keys[layout.cells["security"]] == "isin" and kind != "securities"
    if is_by_isin and (symbols := [at for at, key in enumerate(keys) if key in TICKERS]):
        layout.cells[ALIAS] = symbols[0]
    settled = {*layout.cells, *options.headings, *options.constants}
    absent = {squashed(column): column for column in columns_of(kind) if column not in settled}
    if kind != "attributes":
        for at in layout.unused:
            if close := get_close_matches(keys[at], absent, 1, 0.8):  # leaving it out would silently lose its values
                text, meant = layout.headings[at].text, absent[close[0]]
                raise Unclear(
                    f"the column {text} is unknown. Did you mean {meant}? "
                    f"If so, pass --column {shlex.quote(f'{meant}={text}')}; if not, --column {meant}="
                )
    if options.security and "security" in absent and columns_of(kind)["security"].required:
        layout.fixed["security"] = options.security
    return layout


def layout_at(rows: Sequence[list[str]], names: Sequence[str], options: ReadOptions) -> Layout | None:
    """The layout, if the first of `rows` is a header."""
    if options.kind in {None, "prices"} and (two_rows := _two_row_header(rows)):
        return _checked(two_rows, options)
    headings = list(map(heading, rows[0]))
    while headings and not headings[-1].text:
        headings.pop()
    if (
        len(headings) + len(options.constants) < 2
        or not headings
        or any(dates.readings(one.text) and not one.text.isdecimal() for one in headings[:50])
    ):
        return None
    layout = _choose(headings, [row for row in rows[1:] if row], names, options)
    return layout and _checked(layout, options)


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
        for kind in ([hinted] if hinted else _kinds(options, "attributes", "check_prices"))
        if (cells := _match(kind, [heading(cell).key for cell in row[:200]], options))
        and (missing := _missing(kind, cells, options))
    ]
    if not tries:
        if absent := [text for text in options.headings.values() if text]:
            return 0, f"no row is a header with the columns {', '.join(absent)}"
        return 0, "no row is a header that names known columns, such as date,security,close: name them with --column"
    _, at, kind, missing = max(tries, key=lambda attempt: attempt[:2])
    columns = _listed(list(map(heading, rows[-at])))
    return -at, f"as {kind}, the columns {columns} lack {', '.join(missing)}: {_advice(kind, missing, options)}"


def check_names(options: ReadOptions) -> None:
    """Of the columns that the options map, set or scale."""
    kinds = [options.kind] if options.kind else list(FILE_KINDS)
    known = sorted({name for kind in kinds for name in names_of(kind)})
    for name in options.columns_named if options.kind != "attributes" else ():
        if name not in known:
            raise Refusal(f"{name} is no column of {options.kind or 'any kind'}. {nearest(name, known)}")
