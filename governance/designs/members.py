"""An index's first members, as a designer types them."""

import re
from collections.abc import Iterator
from typing import Any

from events.errors import Refusal
from events.models import Instrument
from events.reading.batch import Place
from events.reading.values.cells import read_typed
from events.schemas.decisions import MemberChange, PortfolioRow
from events.schemas.rows import BadValue, Row
from events.tables import facts
from indices.methodology.common import Methodology
from indices.methodology.equity import Equity

MEMBERS = "First members"


def permanent_ids(names: list[str]) -> list[str]:
    """From ids, tickers or ISINs in any case. One that is unknown, or could be two, is left for recording to refuse."""
    known = list(Instrument.objects.values_list("security", "ticker", "isin")) if names else []
    ids, called = {id_ for id_, _, _ in known}, dict[str, set[str]]()
    for own in known:
        for name in filter(None, own):
            called.setdefault(name.casefold(), set()).add(own[0])
    found = [{name} if name in ids else called.get(name.casefold(), set()) for name in names]
    return [min(own) if len(own) == 1 else name for name, own in zip(names, found, strict=True)]


def _typed_members(members: str) -> list[tuple[str, str, Place]]:
    """`A, B` or a line each, with a weight after the name if it has one: `A 25%`."""
    names, weights, places = [], [], []
    for number, line in enumerate(members.splitlines(), 1):
        for item in filter(None, map(str.strip, line.split(","))):
            *words, last = item.split()
            is_weighted = bool(words and re.fullmatch(r"-?([0-9.]+%|[01]?\.[0-9]+)", last))
            names.append(" ".join(words) if is_weighted else item)
            weights.append(last if is_weighted else "")
            places.append(Place(MEMBERS, number))
    return list(zip(permanent_ids(names), weights, places, strict=True))


def named_in(members: str) -> set[tuple[str, str]]:
    """Each security, with its weight as typed."""
    return {(name, weight) for name, weight, _ in _typed_members(members)}


def member_rows(rules: Methodology, members: str) -> Iterator[tuple[Row, Place]]:
    for name, typed, place in _typed_members(members):
        if not isinstance(rules, Equity) or rules.parent:
            raise Refusal(f"{MEMBERS}: {rules.code} takes its members from its rules. Leave this empty.")
        if rules.is_supplied and not typed:
            raise Refusal(f"{place}: a supplied portfolio needs each weight, such as '{name} 25%'.")
        try:
            weight = read_typed("fraction", typed) if typed else None
            own: dict[str, Any] = {"index": rules.code, "security": name, "weight": weight}
            row: Row = (
                PortfolioRow(effective=rules.start, **own)
                if rules.is_supplied
                else MemberChange(date=rules.start, change="add", **own)
            )
            row.check()
        except (BadValue, ValueError) as error:
            raise Refusal(f"{place}: the weight '{typed}' {error}.") from error
        yield row, place


def first_members(rules: Methodology) -> str:
    """Those that are recorded for its first day, as a designer would type them."""
    changes = facts.recorded(MemberChange, subject=rules.code, until=rules.start)
    weights = {id_: row.weight for id_, row in {row.security: row for row in changes}.items() if row.change == "add"}
    for holding in facts.recorded(PortfolioRow, subject=rules.code, until=rules.start):
        if holding.effective == rules.start and holding.weight:
            weights[holding.security] = holding.weight
    typed = [f"{id_} {(weight * 100).normalize():f}%" if weight else id_ for id_, weight in sorted(weights.items())]
    return ", ".join(typed)
