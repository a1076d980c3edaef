"""Decisions that a succession has overtaken. Only the committee can say whether they were meant for the successor."""

import datetime as dt
from collections.abc import Iterator

from calculations.engine.checks.findings import About, Finding
from calculations.engine.equity.spans import Span
from calculations.engine.market.market import Market
from events.schemas.decisions import MemberChange, ReviewException


def _overtaken(day: dt.date, decision: str, security: str, successor: str) -> Finding:
    message = (
        f"{decision} names {security}, which {successor} has succeeded, so it does nothing. "
        f"Decide on {successor}, or release the day"
    )
    return Finding(day, "lapsed_decision", security, message, holds=True, about=About("members", day, (security,)))


def lapsed_decisions(market: Market, span: Span) -> Iterator[Finding]:
    previous, successor_of = span.opening.previous, market.actions.successor
    changes = market.facts.rows_about(MemberChange, market.code, market.since).between(previous, span.days[0])
    for change in changes:
        successor = successor_of(change.security, previous)
        is_undecided = all(other.security != successor for other in changes)
        if change.change == "remove" and successor in span.index_shares and is_undecided:
            yield _overtaken(span.days[0], f"The removal of {change.date}", change.security, successor)
    for review in span.reviews:
        name, weigh = review.dates.name, review.dates.weigh
        if review.frozen and previous < weigh <= span.days[-1]:
            exceptions = market.facts.rows_about(ReviewException, market.code).where("review", name)
            wanted = {row.security: row.change == "include" for row in exceptions if row.security}
            for security, is_wanted in wanted.items():
                successor = successor_of(security, weigh)
                if successor not in wanted and (successor in review.frozen.index_shares) != is_wanted:
                    day = next(day for day in span.days if day >= weigh)
                    yield _overtaken(day, f"An exception to the review of {name}", security, successor)
