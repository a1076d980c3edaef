"""Checks on securities that are about to join. Their prices set their index shares, and then the divisor."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator, Sequence

from calculations.engine.checks.findings import About, Finding
from calculations.engine.checks.fx import check_fx
from calculations.engine.checks.scope import Scope
from calculations.engine.checks.table import check_securities
from calculations.engine.equity.spans import Span
from calculations.engine.market.market import Market
from events.schemas.decisions import MemberChange
from indices.methodology.phrases import DAY

RECENT_RECORDS = 100 * DAY  # nobody checked a share count or tax rate while no member had it


def _failed(
    market: Market, span: Span, securities: Collection[str], previous: dt.date, days: Sequence[dt.date], is_first: bool
) -> Iterator[Finding]:
    records_after = days[0] - RECENT_RECORDS if is_first else previous
    scope = Scope(market, span.rules.checks, span.rules.uses, sorted(securities), previous, days, {}, records_after)
    currencies = set(map(market.currency_of, securities)) - span.currencies
    for found in (*check_securities(scope), *check_fx(market, span.rules, currencies, previous, days)):
        if found.holds:
            yield found.dated("Among the entrants, on ")
        elif found.incomplete:
            yield found


def _carried(market: Market, securities: Collection[str], day: dt.date) -> Iterator[Finding]:
    for security, exchange in zip(securities, market.exchanges_of(securities, day), strict=True):
        last = market.prices.last_close(security, day)
        is_due = market.calendars.expects_closes(exchange, day) and not market.actions.is_suspended(security, day)
        if last and last.date < day and is_due:
            message = f"{security} is about to join, and has no close on {day}: its price is carried from {last.date}"
            about = About("prices", day, (security,))
            yield Finding(
                day, "carried_entrant", security, message, holds=True, incomplete=True, is_dated=True, about=about
            )


def _on_a_date(market: Market, span: Span, securities: Collection[str], date: dt.date) -> Iterator[Finding]:
    return _failed(market, span, securities, date - DAY, [date], is_first=True)


def _counted_in(span: Span, findings: Iterable[Finding]) -> Iterator[Finding]:
    """A finding about a date that is not one of the span's days counts on the next that is."""
    for found in findings:
        if found.holds or found.day in span.days:
            yield found._replace(day=next(day for day in span.days if day >= found.day))


def _by_review(market: Market, span: Span) -> Iterator[Finding]:
    """From their selection until they join: an action in between changes their frozen shares."""
    previous, last = span.opening.previous, span.days[-1]
    for review in span.reviews:
        select, weigh = review.dates.select, review.dates.weigh
        if review.frozen is None:
            if select and review.selected and previous < select <= last:
                yield from _on_a_date(market, span, set(review.selected) - span.index_shares.keys(), select)
        elif entrants := review.frozen.index_shares.keys() - span.index_shares.keys():
            if previous < weigh:
                yield from _on_a_date(market, span, entrants, weigh)
                yield from _carried(market, entrants, weigh)
            if days := [day for day in span.days if day > weigh]:
                yield from _failed(market, span, entrants, max(previous, weigh), days, is_first=False)


def _on_the_eve(market: Market, span: Span) -> Iterator[Finding]:
    eve = span.opening.previous
    decided = market.facts.rows_about(MemberChange, market.code, market.since).between(eve, span.days[0])
    at_market = span.entrants - {change.security for change in decided if change.price}
    if at_market:
        yield from _on_a_date(market, span, at_market, eve)
        yield from (found._replace(incomplete=False) for found in _carried(market, at_market, eve))


def check_entrants(market: Market, span: Span) -> Iterator[Finding]:
    if not span.rules.parent:  # else its parent has looked at them
        yield from _counted_in(span, (*_by_review(market, span), *_on_the_eve(market, span)))
