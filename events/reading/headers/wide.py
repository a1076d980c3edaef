"""Tables with a column for each security or pair."""

import re
from collections.abc import Sequence

from events.reading.headers.layout import Heading, Layout, Unclear, heading, squashed
from events.reading.headers.matching import matched
from events.reading.options import ReadOptions
from events.reading.synonyms import BASE_BY_NAME

_PER_SECURITY = {"close", "volume", "dividend", "split"}
_MAJORS = {"USD", "EUR", "GBP", "JPY"}


def two_row_layout(rows: Sequence[list[str]]) -> Layout | None:
    """Fields in one row and securities in the other, as pandas saves two levels of columns."""
    if len(rows) < 2 or len(rows[0]) != len(rows[1]) or len(rows[0]) < 2:
        return None
    for fields, names in (rows[:2], rows[1::-1]):
        keys = [squashed(cell) for cell in fields]
        if squashed(names[0]) in {"ticker", "symbols", "symbol"} and keys[0] in {"price", "attributes", "field", ""}:
            spread: list[tuple[dict[str, str], dict[str, int]]] = []
            for name in dict.fromkeys(filter(None, map(str.strip, names[1:]))):
                cells = matched(
                    "prices", [key if at and names[at].strip() == name else "" for at, key in enumerate(keys)]
                )
                if "close" in cells:
                    spread.append(({"security": name}, {c: at for c, at in cells.items() if c in _PER_SECURITY}))
            if not spread:
                return None
            has_third_row = len(rows) > 2 and not any(map(str.strip, rows[2][1:]))
            return Layout("prices", list(map(heading, fields)), {"date": 0}, {}, spread, 3 if has_third_row else 2)
    return None


def wide_layout(headings: list[Heading], hinted: str | None, names: Sequence[str], options: ReadOptions) -> Layout:
    tested = {heading(condition.heading).key for condition in options.conditions}
    labels = {at: one.text for at, one in enumerate(headings) if at and one.text and one.key not in tested}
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
            or_else = ", or pass --base" if pair else ""
            raise Unclear(f"the column {labels[at]} does not say which pair it is: name it like EUR/USD{or_else}")
        fixed = {"base": pair[1], "quote": pair[2]} if pair[2] else {"base": base or "", "quote": pair[1]}
        if fixed["base"] != fixed["quote"]:
            layout.spread.append((fixed, {"rate": at}))
    return layout
