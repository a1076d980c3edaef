"""Who joins between reviews by rule: the next in rank for a vacancy, and the additions of the universe."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import zip_longest

from calculations.engine.equity.membership import Joiner
from calculations.engine.equity.opening import Book, Move
from calculations.engine.figures.measures import Measures
from calculations.engine.results import Cause
from calculations.engine.reviews.ranking import contenders
from calculations.engine.reviews.screens import passing
from calculations.engine.state import Composition
from events.schemas.actions import REMOVALS
from indices.methodology.equity import Equity

_ENDINGS = REMOVALS - {"succession"}


def _exits(book: Book, causes: Collection[str]) -> list[Move]:
    """By id. A takeover that brings in the acquirer leaves no place empty."""
    steps = (step for step in book.steps if step.cause.name in causes)
    filled = (step for step in steps if all(move.shares_before for move in step.moves))
    return sorted(move for step in filled for move in step.moves if not move.shares_after)


def _paired(book: Book, rules: Equity, securities: Sequence[str], exits: Sequence[Move], why: str) -> list[Joiner]:
    """Under `equal`, or with a tilt, each takes the market value of the member that it replaces."""
    takes_value = rules.scheme == "equal" or bool(rules.weighting and rules.weighting.tilt)
    joiners = []
    for security, gone in zip_longest(sorted(securities), exits[: len(securities)]):
        words, value = f"{security} joins {why}" + (f", in place of {gone.security}" if gone else ""), None
        if gone and takes_value:
            value = (gone.shares_before * gone.price_before + gone.gain) * book.market.fx_to_first(
                gone.security, book.priced_on
            )
        joiners.append(Joiner(security, Cause("addition", words, (), security), value=value))
    return joiners


def for_vacancies(
    book: Book, rules: Equity, ranked: Sequence[str], day: dt.date, universe: Collection[str] | None
) -> list[Joiner]:
    rank, exits = rules.selection.rank, _exits(book, _ENDINGS)
    if not (rank and rules.selection.vacancies and exits):
        return []
    market, members = book.market, list(book.holdings.index_shares)
    measures = Measures(market, book.priced_on, rules.figures, members)
    held = list(contenders(measures, rank, members))
    companies = {measures.company(member) for member in members} if rank.unit == "company" else set()
    by_place = rank.model_copy(update={"at_most": None})  # a place is a place, even if its holder has no sector
    places = Counter(
        one.group
        for one in contenders(measures, by_place, [m.security for m in exits])
        if measures.company(one.listings[0]) not in companies
    )
    decided = [step.cause.security or "" for step in book.steps if step.cause.name == "addition"]
    places -= Counter(one.group for one in contenders(measures, by_place, decided))  # the committee has filled these
    in_sector, left = Counter(one.sector for one in held), {move.security for step in book.steps for move in step.moves}
    reserves = [market.actions.successor(security, day) for security in ranked]
    reserves = [
        id_
        for id_ in dict.fromkeys(reserves)
        if id_ not in book and id_ not in left and not market.actions.removal(id_, day)
    ]
    reserves = [
        id_ for id_ in reserves if measures.company(id_) not in companies and (universe is None or id_ in universe)
    ]
    chosen = []
    for listings, group, sector in contenders(measures, rank, reserves):
        if places[group] and not (rank.at_most and in_sector[sector] >= rank.at_most.count):
            places[group] -= 1
            in_sector[sector] += 1
            chosen += listings
    return _paired(book, rules, chosen, exits, "as the next in rank")


def added_to_universe(book: Book, rules: Equity, before: Composition, after: Composition, day: dt.date) -> list[str]:
    """Those that pass the screens. Whom its reviews bring in, or its members' actions, is no addition."""
    if not (rules.selection.universe and rules.selection.universe.additions):
        return []
    market, added = book.market, after.holdings.index_shares.keys() - before.holdings.index_shares.keys()
    for review in before.under_way():
        if review.frozen and review.dates.effective < day:
            added -= review.frozen.index_shares.keys()
    due = market.actions.due(book.priced_on, day)
    added -= {action.other for action in due if action.action in {"spin_off", "succession"}}
    measures = Measures(market, book.priced_on, rules.figures)
    return passing(measures, rules.selection.screens, sorted(added)) if added else []


def from_universe(book: Book, rules: Equity, added: Sequence[str]) -> list[Joiner]:
    new = [security for security in added if security not in book]
    return _paired(book, rules, new, _exits(book, {*_ENDINGS, "removal"}), f"with {rules.universe}") if new else []
