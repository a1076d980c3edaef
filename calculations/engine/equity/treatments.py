"""How an index treats each corporate action. A new action is one function and one line in `TREATMENTS`."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.equity.opening import Book, Move
from calculations.engine.errors import CalculationError, NotYetKnown
from calculations.engine.market.actions import ex_moment
from calculations.engine.market.adjustments import Ratio, shares_after
from calculations.engine.results import Cause
from events.numbers import ONE, ZERO
from events.schemas.actions import Action
from indices.methodology.equity import Treatments


class Outcome(NamedTuple):
    moves: list[Move]
    divisor_stays: bool


def _reprice(book: Book, action: Action, shares: Decimal) -> Move:
    price = book.market.prices.after(action, book.price(action.security))
    return book.move(action.security, ONE if book.scheme == "price" else shares, price)


def _count_follows(book: Book, action: Action) -> None:
    counts = book.editable().counts
    if action.security in counts:
        counts[action.security] = shares_after(counts[action.security], action)


def multiply_shares(book: Book, action: Action) -> Outcome:
    """A split, a bonus, or rights taken up. Only the rights bring in money, so only they change the divisor."""
    _count_follows(book, action)
    move = _reprice(book, action, shares_after(book.shares(action.security), action))
    return Outcome([move], divisor_stays=action.action != "rights")


def drop_value(book: Book, action: Action) -> Outcome:
    """What was paid out leaves the index."""
    return Outcome([_reprice(book, action, book.shares(action.security))], divisor_stays=False)


def keep_weight(book: Book, action: Action) -> Outcome:
    """What was paid out buys more of the member: from a price of 100 to 80, 1000 shares become 1250."""
    if action.action == "rights":
        _count_follows(book, action)
    before = book.price(action.security)
    shares = book.shares(action.security) * before / book.market.prices.after(action, before)
    return Outcome([_reprice(book, action, shares)], divisor_stays=True)


def add_child(book: Book, action: Action) -> Outcome:
    """The spun-off company joins with the shares that the index receives, at the stated price or else at 0."""
    market, parent, child = book.market, action.security, action.other or ""
    if child not in market.currencies:
        raise CalculationError(f"{child}, spun off by {parent} on {action.ex_date}, is not a recorded security.")
    if not action.price and not market.prices.is_valued_by_close(action):
        raise CalculationError(f"{child}, spun off by {parent} on {action.ex_date}, cannot join at a price of 0.")
    new, old = Ratio.of(action)
    is_new, holdings = child not in book, book.editable()
    # One share of each is not what a holder gets, so price weighting cannot wait for the closes to even out.
    at_zero = is_new and not action.price and book.scheme != "price" and not book.prices_children
    if is_new:
        book.join_at(child, ZERO if at_zero else market.prices.cash_in(action, market.currency_of(child)))
        holdings.iwfs[child] = holdings.iwfs.get(parent, ONE)
        if parent in holdings.counts:
            holdings.counts[child] = holdings.counts[parent] * new / old
    shares = ONE if book.scheme == "price" else book.shares(child) + book.shares(parent) * new / old
    if at_zero:
        book.at_zero.append(action)
        return Outcome([book.move(parent, book.shares(parent)), book.move(child, shares)], divisor_stays=True)
    moves = [_reprice(book, action, book.shares(parent)), book.move(child, shares)]
    return Outcome(moves, divisor_stays=is_new and market.currency_of(child) == market.currency_of(parent))


def drop(book: Book, action: Action) -> Outcome:
    if action.security not in book:
        return Outcome([], divisor_stays=False)
    prices, currency = book.market.prices, book.market.currency_of(action.security)
    stated = None if action.price is None else prices.cash_in(action, currency)
    return Outcome([book.move(action.security, ZERO, leaves_at=stated)], divisor_stays=False)


def issue_shares(book: Book, action: Action) -> Outcome:
    """The target leaves, and a member that pays in its own shares grows as its share count does."""
    moves, acquirer = drop(book, action).moves, action.other
    adds_index_shares = bool(action.new) and book.scheme != "price"
    if acquirer and acquirer in book and adds_index_shares:
        counts = book.market.shares
        issued, before = counts.issued_for(action), counts.before(acquirer, ex_moment(action))
        if issued is None or before is None:
            raise CalculationError(
                f"{acquirer if before is None else action.security} has no share count before {action.ex_date}, "
                f"which is needed for the shares that {acquirer} issues to acquire {action.security}."
            )
        # The count above stops short of all that date's takeovers, so add those that the index has just applied.
        for other in book.market.actions.capital_changes(action.ex_date).where("other", acquirer):
            if ex_moment(other) == ex_moment(action) and other.new and other.security < action.security:
                before += counts.issued_for(other) or 0
        growth = (before + issued) / before
        if acquirer in book.holdings.counts:
            book.editable().counts[acquirer] *= growth
        moves.append(book.move(acquirer, book.shares(acquirer) * growth))
    return Outcome(moves, divisor_stays=False)


def _receive(book: Book, action: Action, held: Decimal) -> Move:
    """The shares of `other` that `held` turns into."""
    market, other, (new, old) = book.market, action.other or "", Ratio.of(action)
    if other not in market.currencies:
        raise CalculationError(
            f"{other}, whose shares replace {action.security}'s on {action.ex_date}, is not a recorded security."
        )
    holdings, before = book.editable(), book.shares(other)
    if not before and other not in holdings.iwfs:
        holdings.iwfs[other] = market.shares.iwf(other, action.ex_date)
        if count := market.shares.outstanding(other, action.ex_date):
            holdings.counts[other] = count
    elif before and other in holdings.counts:  # or its next record would bring in the same shares again
        holdings.counts[other] += market.shares.issued_for(action) or holdings.counts[other] * held * new / old / before
    try:
        return book.move(other, ONE if book.scheme == "price" else before + held * new / old)
    except NotYetKnown as error:
        raise NotYetKnown(
            f"{error} The index is paid in its shares for {action.security} on {action.ex_date}. "
            "If they are a new listing, record the action as a succession."
        ) from None


def keep_shares(book: Book, action: Action) -> Outcome:
    """The target leaves, with any cash, and the index keeps the shares that it is paid in."""
    held, moves = book.shares(action.security), drop(book, action).moves
    if held and action.new:
        moves.append(_receive(book, action, held))
    return Outcome(moves, divisor_stays=False)


def succeed(book: Book, action: Action) -> Outcome:
    """Another listing takes this one's place, at the same value."""
    market, successor = book.market, action.other or ""
    if successor in book or successor not in market.currencies:
        return keep_shares(book, action)
    book.join_at(successor, market.prices.of_successor(action, book.price(action.security)))
    holdings, (new, old) = book.editable(), Ratio.of(action)
    holdings.iwfs[successor] = holdings.iwfs.get(action.security, ONE)
    if action.security in holdings.counts:  # a count of its own then applies like any record
        holdings.counts[successor] = holdings.counts[action.security] * new / old
    book.successions[action.security] = action
    in_one_currency = market.currency_of(successor) == market.currency_of(action.security)
    return Outcome(keep_shares(book, action).moves, divisor_stays=in_one_currency)


TREATMENTS: dict[str, Callable[[Book, Action], Outcome]] = {
    "split": multiply_shares,
    "bonus": multiply_shares,
    "special_dividend": drop_value,
    "delisting": drop,
    "bankruptcy": drop,
    "subscribe": multiply_shares,
    "drop_value": drop_value,
    "keep_weight": keep_weight,
    "add_child": add_child,
    "drop": drop,
    "issue_shares": issue_shares,
    "keep_shares": keep_shares,
    "succession": succeed,
}


def apply_actions(book: Book, actions: Iterable[Action], defaults: Treatments) -> None:
    for action in actions:
        is_member = action.security in book
        if not is_member:
            book.pass_over(action)
        if not is_member and not (action.action == "acquisition" and action.other in book):
            continue
        decided, default = book.market.actions.treatment(action), getattr(defaults, action.action, None)
        chosen = decided.treatment if decided else None
        treatment = (chosen or default) if default else None
        treat = TREATMENTS.get(treatment or action.action)
        if treat is None or (action.action == "rights" and not _in_the_money(book, action)):
            continue
        moves, divisor_stays = treat(book, action)
        words = f"{action.security}: {action.in_words()}" + (f" ({treatment})" if treatment else "")
        events = (action.position, decided.position) if decided else (action.position,)
        book.note(Cause(action.action, words, events, action.security), moves, divisor_stays and book.scheme != "price")


def _in_the_money(book: Book, rights: Action) -> bool:
    price = book.price(rights.security)
    return book.market.prices.after(rights, price) < price
