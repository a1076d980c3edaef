"""Additions and removals decided by the committee."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.equity.opening import Book
from calculations.engine.errors import CalculationError
from calculations.engine.results import Cause
from calculations.engine.reviews.weighting import NOTIONAL, scheme_shares
from events.numbers import ONE, ROUNDING, ZERO, percent, plain
from events.schemas.decisions import MemberChange

_AT_THE_AVERAGE = {"equal", "supplied"}


class Joiner(NamedTuple):
    """It comes in with a `weight`, or a market `value` in the first currency, or else as the scheme says."""

    security: str
    cause: Cause
    price: Decimal | None = None
    weight: Decimal | None = None
    value: Decimal | None = None


def _cause(change: MemberChange) -> Cause:
    words = f"{change.security} {'joins' if change.change == 'add' else 'leaves'} by decision"
    if change.price is not None:
        words += f" at a price of {plain(change.price)}"
    if change.weight:
        words += f" with a weight of {percent(change.weight)}"
    return Cause("addition" if change.change == "add" else "removal", words, (change.position,), change.security)


def apply_decisions(book: Book, changes: Sequence[MemberChange], day: dt.date) -> list[str]:
    """Apply an opening's decisions, and say which of them changed nothing."""
    latest = {change.security: change for change in changes}.values()
    idle = [change for change in latest if (change.security in book) == (change.change == "add")]
    additions = [change for change in latest if change.change == "add" and change not in idle]
    value_before = (
        _value(book) if any(change.weight or book.scheme in _AT_THE_AVERAGE for change in additions) else ZERO
    )
    for change in latest:
        if change.change == "remove" and change not in idle:
            book.note(_cause(change), [book.move(change.security, ZERO, leaves_at=change.price)])
    add(book, [Joiner(one.security, _cause(one), one.price, one.weight) for one in additions], day, value_before)
    return [
        f"{c.security} was {'already' if c.change == 'add' else 'not'} a member: '{c.change}' did nothing" for c in idle
    ]


def add(book: Book, joiners: Sequence[Joiner], day: dt.date, value_before: Decimal = ZERO) -> None:
    """`value_before` is what the joiners share if no member is left."""
    members_after, weighed = len(book.holdings.index_shares) + len(joiners), {}
    for joiner in joiners:
        _prepare(book, joiner, day)
        if joiner.value:
            _add_at(book, joiner, joiner.value)
        elif book.scheme != "price" and (joiner.weight or book.scheme in _AT_THE_AVERAGE):
            weighed[joiner] = joiner.weight or ONE / members_after
        else:
            count, iwf = book.holdings.counts.get(joiner.security), book.holdings.iwfs[joiner.security]
            shares = scheme_shares(book.scheme, joiner.security, count, iwf, day)
            book.note(joiner.cause, [book.move(joiner.security, shares)])
    if weighed:
        _add_by_weight(book, weighed, value_before or NOTIONAL, day)


def _add_at(book: Book, joiner: Joiner, value: Decimal) -> None:
    price = book.price(joiner.security) * book.market.fx_to_first(joiner.security, book.priced_on)
    book.note(joiner.cause, [book.move(joiner.security, value / price)])


def _prepare(book: Book, change: Joiner, day: dt.date) -> None:
    market, security = book.market, change.security
    if ended := market.actions.removal(security, day):
        raise CalculationError(f"{security} cannot join on {day}: it ended by {ended.action} on {ended.ex_date}.")
    if change.price:
        book.join_at(security, change.price)
    holdings = book.editable()
    holdings.iwfs[security] = market.shares.iwf(security, day)
    if count := market.shares.outstanding(security, day):
        holdings.counts[security] = count


def _value(book: Book) -> Decimal:
    market, members = book.market, book.holdings.index_shares
    return sum((n * book.price(id_) * market.fx_to_first(id_, book.priced_on) for id_, n in members.items()), ZERO)


def _add_by_weight(book: Book, weights: dict[Joiner, Decimal], value_before: Decimal, day: dt.date) -> None:
    """Each weight is of the index after all the day's changes: 20% beside members worth 800 is 200."""
    others, stated = _value(book), sum(weights.values(), ZERO)
    if stated >= 1 if others else abs(stated - 1) > ROUNDING:
        raise CalculationError(
            f"The weights of the additions of {day} add up to {percent(stated, 6)}, which cannot be met."
        )
    total = others / (1 - stated) if others else value_before / stated
    for joiner, weight in weights.items():
        _add_at(book, joiner, weight * total)
