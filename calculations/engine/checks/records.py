"""Checks on share counts, float factors and tax rates."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator

from calculations.engine.checks.findings import About, Finding
from calculations.engine.checks.scope import MARGIN, Scope
from calculations.engine.facts import ALWAYS, Table
from calculations.engine.market.actions import END_OF_DAY, Moment
from events.numbers import ONE, percent, plain, rounded
from events.schemas.actions import Action
from events.schemas.market import ShareRecord, TaxRate
from indices.methodology.phrases import DAY


def _worth_a_look(records: Table[ShareRecord], actions: Table[Action], limit: float) -> Table[ShareRecord]:
    """All but the records that are plainly near the one before, with no action between."""
    found = Table[ShareRecord]()
    counted: dict[str, ShareRecord] = {}
    iwfs: dict[str, float] = {}
    involved: dict[str | None, list[dt.date]] = {}
    for action in actions:
        for id_ in (action.security, action.other):
            involved.setdefault(id_, []).append(action.ex_date)
    for record in records:
        security, is_plain = record.security, True
        if record.shares:
            before, counted[security] = counted.get(security), record
            is_plain = before is not None and abs(record.shares / (before.shares or 1) - 1) < limit * MARGIN
            if before and (days := involved.get(security)):
                is_plain = is_plain and bisect_right(days, before.date) == bisect_right(days, record.date)
        if record.iwf:
            iwf, iwfs[security] = iwfs.get(security), float(record.iwf)
            is_plain = is_plain and iwf is not None and abs(iwfs[security] / iwf - 1) < limit * MARGIN
        if not is_plain:
            found.append(record)
    return found


def _suspects(scope: Scope) -> list[ShareRecord]:
    market, limit, after = scope.market, scope.limits.max_share_change, scope.records_after or scope.previous
    records = market.facts.rows(ShareRecord, min(market.since, after))
    if not records:
        return []
    actions = market.actions.capital_changes(min(market.since, records.days[0]))
    looked: dict[object, tuple[Table[Action], Table[ShareRecord]]] = records.view("suspects", dict)
    if limit not in looked or looked[limit][0] is not actions:
        looked[limit] = actions, _worth_a_look(records, actions, float(limit))
    return [row for row in looked[limit][1].between(after, scope.days[-1]) if scope.column(row.security) is not None]


def _off_its_origin(scope: Scope, record: ShareRecord) -> Iterator[str]:
    """A first count, beside the shares that a spin-off or succession gave. Any that the parent keeps do not float."""
    market, limit = scope.market, scope.limits.max_share_change
    for action in market.actions.capital_changes(ALWAYS).where("other", record.security).between(ALWAYS, record.date):
        given = market.shares.issued_for(action) if action.action in {"spin_off", "succession"} else None
        if given and record.shares and scope.uses.shares:
            given *= market.shares.growth(record.security, action.ex_date, record.date)
            if min(abs(record.shares * part / given - 1) for part in (ONE, record.iwf or ONE)) > limit:
                yield f"The share count of {record.security} goes from {plain(rounded(given, 0))} to {record.shares}"


def share_jumps(scope: Scope) -> Iterator[Finding]:
    if not (scope.uses.shares or scope.uses.iwf):
        return
    shares, limit = scope.market.shares, scope.limits.max_share_change
    for record in _suspects(scope):
        security, eve, jumps = record.security, record.date - DAY, list[str]()
        is_first = not (shares.latest_record(security, eve, "shares") or shares.latest_record(security, eve, "iwf"))
        if is_first:
            jumps += _off_its_origin(scope, record)
        elif scope.uses.shares and record.shares:
            expected = shares.before(security, Moment(record.date, END_OF_DAY))
            merged = sum(
                shares.issued_for(one) or 0 for one in scope.market.actions.predecessors(security, record.date)
            )
            if expected and min(abs(record.shares / count - 1) for count in (expected, expected + merged)) > limit:
                jumps.append(f"The share count of {security} goes from {plain(expected)} to {record.shares}")
        if not is_first and scope.uses.iwf and record.iwf:
            old = shares.iwf(security, eve)
            if abs(record.iwf / old - 1) > limit:
                jumps.append(f"The float factor (IWF) of {security} goes from {plain(old)} to {plain(record.iwf)}")
        for jump in jumps:
            message = f"{jump} on {record.date}, with no action to explain it; the limit is {percent(limit)}"
            day, about = scope.day_of(record.date), About("shares", record.date, (security,))
            yield Finding(day, "max_share_change", security, message, holds=True, is_dated=True, about=about)


def tax_jumps(scope: Scope) -> Iterator[Finding]:
    if not scope.uses.tax_tables:
        return
    market, limit = scope.market, scope.limits.max_tax_change
    rates = market.facts.rows(TaxRate, ALWAYS)
    for rate in rates.between(scope.records_after or scope.previous, scope.days[-1]):
        before = rates.by("table", "country")[rate.table, rate.country].latest(rate.date - DAY)
        if rate.table not in scope.uses.tax_tables or not before or abs(rate.rate - before.rate) <= limit:
            continue
        day = scope.day_of(rate.date)
        if any((market.field(id_, "country", day) or "").upper() == rate.country for id_ in scope.securities):
            message = (
                f"The withholding tax rate of {rate.country} goes from {percent(before.rate)} to {percent(rate.rate)} "
                f"on {rate.date}; the limit is {plain(limit * 100)} points"
            )
            about = About("taxes", rate.date, (rate.country, rate.table))
            yield Finding(day, "max_tax_change", rate.country, message, holds=True, is_dated=True, about=about)
