"""What an equity index lacks on a day that gives no level, and so has had no checks."""

import datetime as dt
from collections.abc import Collection, Iterator

from calculations.engine.checks.findings import About, Finding, some
from calculations.engine.checks.fx import Pair
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from events.schemas.currencies import major_unit
from events.schemas.decisions import MemberChange


def _lack(day: dt.date, message: str, about: About) -> Finding:
    return Finding(day, "lacking", "", message, incomplete=True, about=about)


def _daily(market: Market, members: Collection[str], day: dt.date) -> Iterator[Finding]:
    rules, exchanges = market.versions.on(day), market.exchanges_of(members, day)
    missing = [
        id_
        for id_, exchange in zip(members, exchanges, strict=True)
        if market.calendars.expects_closes(exchange, day)
        and not (market.prices.has_close(id_, day) or market.actions.is_suspended(id_, day))
    ]
    if missing:
        yield _lack(day, f"No close on {day}: {some(missing)}", About("prices", day, tuple(missing)))
    held = {major_unit(market.currency_of(id_))[0] for id_ in members}
    for wanted in rules.currencies:
        for pair in (Pair(base, wanted, rules.fx_source(wanted)) for base in sorted(held - {wanted})):
            if market.fx.date_of(*pair, day) != day:
                yield _lack(day, f"{pair} has no rate on {day}", About("fx", day, pair))


def _taxes(market: Market, members: Collection[str], last: dt.date, day: dt.date) -> Iterator[Finding]:
    paying = {one.security: one.ex_date for one in market.actions.dividends_due(last, day) if one.security in members}
    for table in market.versions.on(day).uses.tax_tables:
        for id_, ex_date in paying.items():
            try:
                market.withholding(id_, ex_date, table)
            except CalculationError:
                if country := market.field(id_, "country", ex_date):
                    about = About("taxes", ex_date, (country.upper(), table))
                    yield _lack(day, f"{country} has no tax rate for the dividend of {id_}", about)
                else:
                    yield _lack(day, f"{id_} has no country, which sets its tax", About("securities", ex_date, (id_,)))


def lacking(market: Market, held: Collection[str], last: dt.date, day: dt.date, is_faulty: bool) -> Iterator[Finding]:
    """`held` are the members on `last`. After a fault, the day's actions are listed too, since one may be its cause."""
    decided = market.facts.rows_about(MemberChange, market.code, market.since).between(last, day)
    changes = {change.security: change.change for change in decided}
    members = dict.fromkeys(id_ for id_ in sorted({*held, *changes}) if changes.get(id_) != "remove")
    for action in market.actions.due(last, day) if is_faulty else ():
        if action.security in members:
            message = f"{action.security} has an action that day: {action.in_words()}"
            yield Finding(day, "action", "", message, about=About("actions", action.ex_date, (action.security,)))
    for id_ in members if market.versions.on(day).uses.shares else ():
        if id_ not in held and not market.shares.outstanding(id_, day):
            yield _lack(day, f"{id_} joins, and has no share count", About("shares", day, (id_,)))
    yield from _taxes(market, members, last, day)
    yield from _daily(market, [id_ for id_ in members if not market.actions.removal(id_, day)], day)
