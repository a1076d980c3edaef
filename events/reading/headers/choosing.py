"""Whether a row is the header, and of which kind of table."""

import shlex
from collections.abc import Sequence
from difflib import get_close_matches

from events.reading.headers.layout import ALIAS, Heading, Layout, Unclear, heading, listed, squashed
from events.reading.headers.matching import kind_by_name, lacking, matched, possible_kinds, synonyms_of
from events.reading.headers.wide import two_row_layout, wide_layout
from events.reading.kinds import columns_of
from events.reading.options import ReadOptions
from events.reading.synonyms import TICKERS
from events.reading.values import dates, numbers

_KNOWN_ATTRIBUTES = {"fairvaluefactor"}


def _are_attributes(headings: list[Heading], cells: dict[str, int], below: Sequence[list[str]]) -> bool:
    """A column of bare numbers under an unknown name may be closes, so words are needed to be sure."""
    others = [at for at, one in enumerate(headings) if one.text and at not in cells.values()]
    values = (row[at] for row in below for at in others if at < len(row) and not numbers.has_no_value(row[at]))
    return any(headings[at].key in _KNOWN_ATTRIBUTES for at in others) or any(
        not numbers.readings(v).values or "%" in v for v in values
    )


def _choose(
    headings: list[Heading], below: Sequence[list[str]], names: Sequence[str], options: ReadOptions
) -> Layout | None:
    keys, named = [one.key for one in headings], kind_by_name(names)
    # A second source has the columns of prices, so only the user's word or the file's name tells them apart.
    twin = "prices" if named == "check_prices" else "check_prices"
    matches = {kind: matched(kind, keys, options) for kind in possible_kinds(options, twin)}
    fitting = {
        kind: cells
        for kind, cells in matches.items()
        if not lacking(kind, cells, options) and len(cells) + len(options.constants) > 1
    }
    if not options.kind and "close" in matched("prices", keys, options) and "action" not in fitting.get("actions", ()):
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
    prices, hinted = matched("prices", keys, options), options.kind or named
    has_unnamed_dates = not keys[0] and bool(below) and bool(dates.readings(below[0][0]))
    starts_with_dates = prices.get("date") == 0 or has_unnamed_dates
    has_values = any(numbers.readings(cell).values for row in below for cell in row[1:])
    looks_wide = starts_with_dates and has_values and set(prices) <= {"date"}
    is_of_one_security = options.security or "security" in options.constants
    may_be_wide = hinted in {None, "prices", "fx"} and not is_of_one_security and set(options.headings) <= {"date"}
    if looks_wide and may_be_wide:
        return wide_layout(headings, hinted, names, options)
    return None


def _checked(layout: Layout, options: ReadOptions) -> Layout:
    keys, kind = [one.key for one in layout.headings], layout.kind
    named = layout.cells.values() if kind != "attributes" else range(len(keys))
    if twice := [
        layout.headings[at].text for at in named if keys[at] and keys.count(keys[at]) > 1 and layout.header_rows == 1
    ]:
        alike = [one.text for one in layout.headings if one.key == heading(twice[0]).key]
        read_as = [column for column, at in layout.cells.items() if layout.headings[at].text == twice[0]]
        can_be_told = read_as and read_as[0] not in options.headings and len({*map(str.casefold, alike)}) == len(alike)
        how = f", as {' and '.join(alike)}: pass --column {read_as[0]}=HEADING" if can_be_told else ""
        raise Unclear(f"the column {twice[0]} is there twice{how}")
    for condition in options.conditions:
        if (key := heading(condition.heading).key) not in keys:
            raise Unclear(
                f"--where names {condition.heading}, which is not among its columns: {listed(layout.headings)}"
            )
        layout.conditions.append((keys.index(key), condition))
    for column in options.constants:
        if squashed(column) in keys:
            raise Unclear(f"it has the column {column}, so it cannot be given another with --set")
        own = [layout.headings[at].text for at in layout.unused if keys[at] in synonyms_of(kind, column)]
        if own and kind == "prices":  # other kinds warn of every column that is not read
            layout.warnings.append(f"its column {own[0]} is not read, since {column} is given")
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


def _told_apart(headings: list[Heading], options: ReadOptions) -> list[Heading]:
    """`Close (USD)` and `Close (EUR)` have one key. The one that is mapped by its very text keeps it."""
    texts = {heading(text).text.casefold() for text in options.headings.values()}
    keys = {one.key for one in headings if one.text.casefold() in texts}
    return [
        one._replace(key=f"{one.key} {at}") if one.key in keys and one.text.casefold() not in texts else one
        for at, one in enumerate(headings)
    ]


def layout_at(rows: Sequence[list[str]], names: Sequence[str], options: ReadOptions) -> Layout | None:
    """The layout, if the first of `rows` is a header."""
    if options.kind in {None, "prices"} and (two_rows := two_row_layout(rows)):
        return _checked(two_rows, options)
    headings = _told_apart(list(map(heading, rows[0])), options)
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
