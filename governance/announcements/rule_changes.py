"""What a new version of a methodology changes, rule by rule, in words for clients."""

import calendar
import datetime as dt
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from events.numbers import plain
from events.words import spoken
from indices.methodology.common import Checks, Methodology
from indices.methodology.descriptions import description_of
from indices.methodology.values import Section
from indices.methodology.weighting import Cap

_NAMES = {
    "min": "minimum",
    "max": "maximum",
    "among": "allowed values",
    "not_in": "barred values",
    "fx_sources": "FX sources",
    "hold_above_bp": "hold above, in basis points",
    "actions": "corporate actions",
    "returns": "return types",
}
_VALUES = {"float_cap": "float-adjusted market value", "market_cap": "market value"}
# Their descriptions say how to write them, or no more than their names do.
_PLAIN = {
    "name",
    "description",
    "calendar",
    "months",
    "zone",
    "returns",
    "currencies",
    "underlying",
    "weight",
    "funded",
}
_SHARES = {
    "postpone_when_disrupted",
    "at_once_from",
    "buffer",
    "weight",
    "weights",
    "above",
    "total",
    "percent",
    "target",
}
# These take our own words. Any other text is a name or a code, and is shown as it was written.
_OUR_WORDS = {
    *("scheme", "method", "type", "vacancies", "spin_off", "rights", "acquisition"),
    *("field", "by", "per", "tilt", "compare_by", "figures", "min", "max"),
}


def _name(key: str) -> str:
    return _NAMES.get(key) or spoken(key)


def _is_unset(value: Any) -> bool:
    return value is None or value in ("", [], {})


def _said(value: Any, section: Section, key: str) -> str:
    if _is_unset(value):
        return "none"
    match value:
        case Section():
            return f"({_terms(value)})"
        case list():
            return ", ".join(calendar.month_name[one] if key == "months" else _said(one, section, key) for one in value)
        case dict():
            return ", ".join(f"{name} {_said(one, section, key)}" for name, one in value.items())
        case bool():
            return "yes" if value else "no"
        case Decimal() if key in _SHARES or isinstance(section, Checks | Cap):
            return f"{plain(value.scaleb(2))}%"
        case Decimal():
            return f"{Decimal(plain(value)):,f}"
        case dt.time():
            return str(value).removesuffix(":00")
        case str() if key in _OUR_WORDS:
            return re.sub(r"[a-z]\w*_\w+", lambda word: _VALUES.get(word[0]) or spoken(word[0]), value)
    return " ".join(str(value).split())


def _terms(section: Section) -> str:
    given = section.model_dump(exclude_defaults=True) or section.model_dump(exclude_none=True)
    return "; ".join(f"{_name(key)} {_said(getattr(section, key), section, key)}" for key in given)


def _label(section: Section, key: str) -> str:
    """A key's name, with the editor's description of it less the hints on how to write it."""
    described = description_of(type(section), type(section).model_fields[key].alias or key)
    words = re.split(r"[;:]|, such as", described)[0]
    if key in _PLAIN or not words:
        return _name(key)
    words = words[0].lower() + words[1:]
    return words if isinstance(section, Checks) else f"{_name(key)} ({words})"


def _list_changes(old: list[Section], new: list[Section], path: Sequence[str]) -> Iterator[str]:
    """A screen, review or component that stands in another's place is compared with it."""
    gone, come = [one for one in old if one not in new], [one for one in new if one not in old]
    where = ", ".join(path)
    if not gone and not come:
        yield f"{where}: the same ones, {'in another order' if len(old) == len(new) else 'some of them repeated'}"
    elif [getattr(one, "field", None) for one in gone] == [getattr(one, "field", None) for one in come]:
        for before, after in zip(gone, come, strict=True):
            key = next(
                (key for key in ("field", "months", "price", "total", "cash", "by") if getattr(before, key, None)), ""
            )
            which = _said(getattr(before, key), before, key) if key else f"number {old.index(before) + 1}"
            yield from _changes(before, after, path, (key, which))
    else:
        yield from (f"{where}: removes the one with {_terms(one)}" for one in gone)
        yield from (f"{where}: adds one with {_terms(one)}" for one in come)


def _changes(old: Section, new: Section, within: Sequence[str], called: tuple[str, str] | None = None) -> Iterator[str]:
    """`called` is the key and value that tell one of a list from the rest. That key's own line has no need of it."""
    for key in type(new).model_fields | type(old).model_fields:
        before, after = getattr(old, key, None), getattr(new, key, None)
        path = [*within[:-1], f"{within[-1]} ({called[1]})"] if called and key != called[0] else within
        if before == after or (key in ("effective", "launch_date") and not path):  # only the first version launches
            continue
        section, here = new if hasattr(new, key) else old, [*path, _name(key)]
        if isinstance(before, Section) and isinstance(after, Section):
            yield from _changes(before, after, here)
        elif before is None and isinstance(after, Section):
            yield f"{', '.join(here)}: added, with {_terms(after) or 'no settings'}"
        elif after is None and isinstance(before, Section):
            yield f"{', '.join(here)}: removed; it had {_terms(before) or 'no settings'}"
        elif isinstance(before, list) and isinstance(after, list) and isinstance((before or after)[0], Section):
            yield from _list_changes(before, after, here)
        elif isinstance(before, dict) and isinstance(after, dict):
            for name in (name for name in before | after if before.get(name) != after.get(name)):
                was, becomes = (_said(side.get(name), section, key) for side in (before, after))
                yield f"{', '.join(here)}, {spoken(name) if key == 'figures' else name}: was {was}, becomes {becomes}"
        else:
            was, becomes = _said(before, section, key), _said(after, section, key)
            yield f"{', '.join([*path, _label(section, key)])}: was {was}, becomes {becomes}"


def rule_changes(old: Methodology, new: Methodology) -> list[str]:
    """Such as "- Weighting, cap, maximum (the largest weight): was 10%, becomes 8%.", a line each."""
    return [f"- {line[0].upper()}{line[1:]}." for line in _changes(old, new, [])] or ["No rule changes."]
