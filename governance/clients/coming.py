"""The days to come, as a tracking fund needs them: corporate events and holidays."""

import datetime as dt
from collections.abc import Collection, Iterator
from decimal import Decimal

from calculations.engine.errors import CalculationError
from calculations.engine.facts import Facts
from calculations.engine.market.calendars import days_between
from calculations.engine.market.market import Market
from events.numbers import plain, rounded
from events.schemas.actions import Action
from events.schemas.decisions import Incident, MemberChange
from events.schemas.market import Session
from events.schemas.rows import cell_text
from governance.clients.disclosure import Disclosure
from governance.clients.next_day import NextDay
from governance.proposals.words import sentence
from indices.catalogue import versions_of
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY, is_weekday

_TERMS = ("new", "old", "amount", "currency", "price", "other", "pay_date")
EVENT_COLUMNS = ("date", "security", "event", "treatment", *_TERMS, "withholding", "description")
FILE_COLUMNS = (*EVENT_COLUMNS, "index_shares", "reinvest", "return", "component")
Event = dict[str, str]  # by column


def _withholding(market: Market, rules: Equity, action: Action) -> Decimal | None:
    try:
        is_taxed = "net" in rules.returns and action.action in rules.dividends.taxed
        return market.withholding(action.security, action.ex_date, rules.dividends.tax_table).rate if is_taxed else None
    except CalculationError:
        return None


def _in_order(events: list[Event]) -> list[Event]:
    return sorted(events, key=lambda event: [event.get(column, "") for column in FILE_COLUMNS])


def corporate_events(
    facts: Facts, code: str, members: Collection[str], after: dt.date, through: dt.date
) -> list[Event]:
    """The members' actions, and the additions and removals that are among these facts."""
    market = own = Market(facts, code, after)
    while parent := getattr(market.versions.first, "parent", None):
        market = Market(facts, parent, after)
    if not isinstance(market.versions.first, Equity):
        return []
    securities, events = set(members), []
    for change in facts.rows_about(MemberChange, market.code, after).between(after, through):
        if change.date > market.versions.first.start and (own is market or change.security in members):
            securities.add(change.security)
            told = {"date": str(change.date), "security": change.security, "event": change.change}
            events.append(told | {"price": cell_text(change.price), "description": sentence(change)})
    for action in (*market.actions.due(after, through), *market.actions.dividends_due(after, through)):
        if action.security in securities and action.other and action.action != "acquisition":
            securities.add(action.other)  # it may join, and its own actions then count
        if action.security in securities or (action.action == "acquisition" and action.other in securities):
            day, override = market.actions.applied_on(action), market.actions.treatment(action)
            rules, taxed_by = market.versions.on(day), own.versions.on(day)
            assert isinstance(rules, Equity) and isinstance(taxed_by, Equity)
            cells = {
                "date": day,
                "security": action.security,
                "event": action.action,
                "treatment": (override and override.treatment) or getattr(rules.actions, action.action, None),
                **{column: getattr(action, column) for column in _TERMS},
                "withholding": _withholding(own, taxed_by, action),
                "description": action.in_words(),
            }
            events.append({column: cell_text(cell) for column, cell in cells.items()})
    return _in_order(events)


def _with_shares(events: list[Event], coming: NextDay, code: str) -> list[Event]:
    """Give each dividend that counts on the next day the index shares that earn it, adding any not listed."""
    rules = versions_of(code).on(coming.day)
    assert isinstance(rules, Equity)
    for owed in coming.dividends:
        kind = "special_dividend" if owed.is_special else "dividend"
        same = {"security": owed.security, "event": kind, "amount": plain(owed.amount), "date": str(owed.ex_date)}
        event = next((one for one in events if same.items() <= one.items() and "index_shares" not in one), None)
        if event is None:
            event = same | {"date": str(coming.day), "event": "dividend_due", "currency": owed.currency}
            event["description"] = f"the dividend that went ex on {owed.ex_date} counts"
            events.append(event)
        event["withholding"] = plain(owed.tax_rate) if "net" in rules.returns else ""
        event |= {"index_shares": plain(rounded(owed.shares, 24)), "reinvest": rules.dividends.reinvest}
    return events


def _adjustments(coming: NextDay) -> Iterator[Event]:
    for series, points in coming.adjustments.items():
        yield {
            "date": str(coming.day),
            "event": "adjustment",
            "amount": plain(points),
            "currency": series.currency,
            "return": series.return_type,
            "description": f"after a correction, {series} is chained from the published level plus this many points",
        }


def events_after(
    disclosure: Disclosure, members: Collection[str], day: dt.date, through: dt.date, coming: NextDay | None
) -> list[Event]:
    """A day's `.SDE`. Once the next day is published, its events are those that its levels rest on."""
    code, events, after = disclosure.index.code, list[Event](), day
    if coming and coming.facts:
        of_holdings = corporate_events(coming.facts, code, members, day, coming.day)
        of_dividends = corporate_events(coming.dividend_facts or coming.facts, code, members, day, coming.day)
        events += [event for event in of_holdings if event["event"] != "dividend"]
        events += [event for event in of_dividends if event["event"] == "dividend"]
        after = coming.day
    events += corporate_events(disclosure.facts, code, members, after, through)
    if coming and coming.dividends:
        events = _with_shares(events, coming, code)
    return _in_order([*events, *(_adjustments(coming) if coming else ())])


def holidays(disclosure: Disclosure, members: Collection[str], year: int) -> list[tuple[dt.date, str]]:
    """The weekdays on which the index is not calculated, and the other days on which it is."""
    market = Market(disclosure.facts, disclosure.index.code, disclosure.last)
    exchanges = set(market.exchanges_of(members, disclosure.last)) if market.versions.first.kind == "equity" else ()

    def work_out() -> list[tuple[dt.date, str]]:
        found = []
        for day in days_between(dt.date(year, 1, 1) - DAY, dt.date(year, 12, 31)):
            if (calculates := market.calendars.calculates(market.versions.on(day), day, exchanges)) != is_weekday(day):
                found.append((day, "open" if calculates else "closed"))
        return found

    rules, *later_versions = market.versions
    if later_versions or market.facts.rows(Incident).where("index", rules.code):
        return work_out()
    same_days = "holidays", year, rules.calendar, rules.skip_when_closed, frozenset(exchanges)
    return market.facts.rows(Session).view(same_days, work_out)
