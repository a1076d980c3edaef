"""An index that chooses and weighs its own members."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal

from calculations.engine.equity.joiners import added_to_universe, for_vacancies, from_universe
from calculations.engine.equity.membership import add, apply_decisions
from calculations.engine.equity.opening import Book, Opening, Rebalance
from calculations.engine.equity.portfolio import Portfolio
from calculations.engine.equity.share_changes import apply_records, scheduled_update
from calculations.engine.equity.treatments import apply_actions
from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.engine.results import Cause
from calculations.engine.reviews.screens import why_none
from calculations.engine.reviews.selection import Choice
from calculations.engine.reviews.stages import universe_of
from calculations.engine.reviews.supplied import Supplied
from calculations.engine.reviews.weighting import Weighing, weights_of
from calculations.engine.state import Composition, Holdings, PendingReview
from events.numbers import ZERO
from events.schemas.actions import REMOVALS, Action
from events.schemas.decisions import MemberChange, PortfolioRow
from events.schemas.market import ShareRecord
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.methodology.selection import Selection


class OwnPortfolio(Portfolio):
    def __init__(self, market: Market, portfolio_of: Callable[[str], Portfolio]) -> None:
        super().__init__(market)
        self._decisions = market.facts.rows_about(MemberChange, market.code, market.since)
        self._universes = {rules.universe: portfolio_of(rules.universe) for rules in self.versions if rules.universe}

    def _followed(self, followed: dict[str, Composition], day: dt.date) -> dict[str, Composition]:
        started = {code: other for code, other in self._universes.items() if other.versions.first.start <= day}
        return {code: other.advanced(followed.get(code), day) for code, other in started.items()}

    def start(self) -> Composition:
        rules, market = self.versions.first, self.market
        day = rules.start
        composition = Composition(day, Holdings(), day - DAY, followed=self._followed({}, day))
        recorded = market.facts.rows_about(MemberChange, market.code)
        decided = {change.security: change for change in recorded.between(dt.date.min, day)}
        added = {id_: change for id_, change in decided.items() if change.change == "add"}
        measures, ranked = Measures(market, day, rules.figures), []
        if rules.is_supplied:
            return self._checked_start(replace(composition, holdings=self._first_portfolio(rules)))
        if added:
            members = measures.population = [
                security for security in added if not market.actions.removal(security, day)
            ]
        elif rules.committee:
            raise CalculationError(
                f"The committee chooses the members of {market.code}, and none is recorded for its first day. Record "
                f"a members file with the columns date, index, security and change, and a row such as "
                f"'{day},{market.code},SECURITY,add' for each."
            )
        elif rules.selection == Selection() and recorded.where("change", "add"):
            first = recorded.where("change", "add")[0].date
            raise CalculationError(f"{market.code} starts on {day}, but its first members are added on {first}.")
        else:
            choice = Choice(measures, rules.selection, universe_of(rules, composition, day), ())
            ranked = [security for security in choice.ranked if security not in decided]
            members = [security for security in choice.chosen if security not in decided]
            if not choice.chosen:
                why = why_none(measures, choice.verdicts())
                raise CalculationError(f"{market.code} has no members on its first day, {day}. {why}")
        if not members:
            raise CalculationError(
                f"{market.code} has no members on its first day, {day}: no security both has a close by then and "
                "passes its screens. Record them, or change the base date."
            )
        if added and rules.selection.vacancies:
            universe = universe_of(rules, composition, day)
            ranked = Choice(Measures(market, day, rules.figures), rules.selection, universe, members).ranked
        assert rules.weighting
        stated = {id_: weight for id_ in members if id_ in added and (weight := added[id_].weight)}
        holdings = Weighing(market, rules.weighting, members, day, stated, measures=measures).holdings()
        return self._checked_start(replace(composition, holdings=holdings, ranked=ranked))

    def _first_portfolio(self, rules: Equity) -> Holdings:
        market, start = self.market, rules.start
        if not (rows := market.facts.rows_about(PortfolioRow, market.code).where("effective", start)):
            raise CalculationError(f"{market.code} needs a portfolio that is effective on its first day, {start}.")
        weigh = rows[0].day
        book = Book(market, self._weighed(rules, Supplied(rows).sizes(market, weigh), weigh), weigh, rules.scheme)
        apply_actions(book, market.actions.due(weigh, start), rules.actions)
        return book.holdings

    def _weighed(self, rules: Equity, sizes: dict[str, Decimal], day: dt.date) -> Holdings:
        """The members, outside any review. Their `sizes` count under `scheme: supplied`."""
        assert rules.weighting
        measures = Measures(self.market, day, rules.figures, sorted(sizes))
        return Weighing(self.market, rules.weighting, list(sizes), day, measures=measures, sizes=sizes).holdings()

    def close(self, composition: Composition, day: dt.date) -> Composition:
        moved = replace(composition, day=day, followed=self._followed(composition.followed, day))
        return self.reviews.advance(moved, day)

    def opened(self, composition: Composition, day: dt.date, prices_children: bool) -> tuple[Composition, Opening]:
        market, rules, previous = self.market, self.versions.on(day), composition.day
        opening = Opening(previous, day)
        composition = self.reviews.advance(composition, day - DAY)
        holdings, weighed_on = self._rebalanced(composition, opening)
        followed = self._followed(composition.followed, day)
        decisions = self._decisions.between(previous, day)
        actions = _at_decided_prices(market.actions.due(previous, day), decisions)
        leavers = _leavers(rules, composition.followed, followed)

        book = Book(market, holdings, previous, rules.scheme, prices_children)
        if weighed_on > previous:  # weighed on a day with no level: the shares already reflect its actions
            actions = _repriced_only(book, actions, weighed_on)
        apply_actions(book, actions, rules.actions)
        if rules.share_changes and rules.scheme != "price":
            apply_records(book, rules.share_changes, weighed_on, day, _counted_ahead(composition, day))
        opening.notes += apply_decisions(book, decisions, day)
        _remove(book, leavers, rules)
        added, universe = [], followed.get(rules.universe or "")
        if universe and (before := composition.followed.get(rules.universe or "")):
            added = added_to_universe(book, rules, before, universe, day)
        add(book, from_universe(book, rules, added), day)
        eligible = universe.holdings.index_shares if universe else None
        add(book, for_vacancies(book, rules, composition.ranked, day, eligible), day)
        if not book.holdings.index_shares:
            raise CalculationError(f"{market.code} has no members left on {day}.")
        opening.steps, opening.prices = book.steps, book.prices
        opening.at_zero, opening.successions = book.at_zero, book.successions

        removed = {change.security for change in decisions if change.change == "remove"}  # and not to come back by rank
        ranked = [id_ for id_ in composition.ranked if id_ not in removed] if removed else composition.ranked
        waiting = (review for review in composition.reviews if review.dates.effective >= day)
        reviews = tuple(self._carried(review, opening, actions, leavers, added) for review in waiting)
        return Composition(day, book.holdings, composition.reviewed_to, reviews, followed, ranked), opening

    def _rebalanced(self, composition: Composition, opening: Opening) -> tuple[Holdings, dt.date]:
        """What takes effect after the previous close, and the date up to which share records are then in use."""
        market, holdings, previous, day = self.market, composition.holdings, opening.previous, opening.day
        rules, counted_to = self.versions.on(day), previous
        for review in composition.reviews:
            if review.frozen and review.dates.effective < day:
                holdings, counted_to = review.frozen, review.dates.weigh
                words = f"Review {review.dates.name}, weighed on {review.dates.weigh}"
                cause = Cause("review", words, review.events, review=review.dates.name)
                opening.rebalances.append(Rebalance(cause, holdings.index_shares))
        if rules is not self.versions.on(previous):
            # A review under way was weighed by the new rules, and will bring them in.
            under_way = any(review.dates.effective >= day for review in composition.reviews)
            cannot_wait = not under_way or "price" in {rules.scheme, self.versions.on(previous).scheme}
            if rules.weighs_unlike(self.versions.on(previous)) and cannot_wait:
                holdings = self._weighed(rules, weights_of(market, holdings.index_shares, previous), previous)
            opening.rebalances.append(Rebalance(new_version(self, day), holdings.index_shares))
        for close, column in self.reviews.schedule.updates(previous - DAY, day - DAY):
            if rules.scheme != "price":
                counted = _counted_ahead(composition, day)
                later = market.facts.rows(ShareRecord, market.since).between(close, day) if counted else ()
                ahead = {r.security for r in later if getattr(r, column) and r.date <= counted.get(r.security, close)}
                holdings, cause = scheduled_update(market, holdings, column, min(close, previous), rules.scheme, ahead)
                opening.rebalances.append(Rebalance(cause, holdings.index_shares))
        return holdings, counted_to

    def _carried(
        self, review: PendingReview, opening: Opening, actions: list[Action], leavers: set[str], added: list[str]
    ) -> PendingReview:
        """Actions and removals apply to frozen shares as they do to live ones."""
        market, day = self.market, opening.day
        decisions = self._decisions.between(opening.previous, day)
        if review.frozen is None:
            succeeded = {action.security for action in actions if action.action == "succession"}
            gone = (leavers - succeeded) | {change.security for change in decisions if change.change == "remove"}
            return replace(review, selected=review.selected and [id_ for id_ in review.selected if id_ not in gone])
        rules = self.reviews.schedule.rule(review.dates.name)[0]
        priced_on, prices_children = max(opening.previous, review.dates.weigh), _has_company(actions, decisions)
        book = Book(market, review.frozen, priced_on, getattr(rules, "scheme", None), prices_children)
        since = [action for action in actions if market.actions.applied_on(action) > review.dates.weigh]
        apply_actions(book, since, self.versions.on(day).actions)
        # A review that keeps the members keeps one who joins meanwhile; one that selects has made its choice.
        keeps_members = not review.dates.select and review.dates.name not in self.reviews.schedule.portfolios
        apply_decisions(book, [change for change in decisions if change.change == "remove" or keeps_members], day)
        _remove(book, leavers, self.versions.on(day))
        add(book, from_universe(book, self.versions.on(day), added if keeps_members else []), day)
        return replace(review, frozen=book.holdings)

    def next_change(self, composition: Composition, horizon: dt.date) -> dt.date:
        market, day, rules = self.market, composition.day, self.versions.on(composition.day)
        held = [composition.holdings.index_shares, *(r.frozen.index_shares for r in composition.reviews if r.frozen)]
        dates = [horizon + DAY, self._decisions.next_day(day), *(date for date in self.versions.dates if date > day)]
        for code, other in self._universes.items():
            inner = composition.followed.get(code)
            dates.append(max(other.next_change(inner, horizon) if inner else other.versions.first.start, day + DAY))
        dates.append(min(self.reviews.next_step(composition, min(dates) - DAY), horizon) + DAY)
        dates += [review.dates.effective + DAY for review in composition.reviews]
        dates += [close + DAY for close, _ in self.reviews.schedule.updates(day - DAY, min(dates) - DAY)]

        def is_held(action: Action) -> bool:
            return any(action.security in members or action.other in members for members in held)

        dates.append(market.actions.next_due(day, min(dates) - DAY, is_held))
        if rules.share_changes:
            records = market.facts.rows(ShareRecord, market.since).between(day, min(dates) - DAY)
            dates.append(next((record.date for record in records if record.security in held[0]), dt.date.max))
        return min(dates)

    def incoming(self, composition: Composition, day: dt.date) -> list[str]:
        frozen = (review.frozen for review in composition.reviews if review.dates.effective < day)
        added = [change.security for change in self._decisions.between(composition.day, day) if change.change == "add"]
        added += [
            a.other
            for a in self.market.actions.due(composition.day, day)
            if a.other and a.security in composition.holdings.index_shares
        ]
        return added + [security for holdings in frozen if holdings for security in holdings.index_shares]

    def pro_forma(self, composition: Composition) -> tuple[str, dict[str, Decimal]] | None:
        return next(((r.dates.name, r.frozen.index_shares) for r in composition.reviews if r.frozen), None)


def new_version(portfolio: Portfolio, day: dt.date) -> Cause:
    record = portfolio.versions.record_on(day)
    return Cause("methodology", f"The methodology effective {record.date}", (record.position,))


def _counted_ahead(composition: Composition, day: dt.date) -> dict[str, dt.date]:
    """Those of the review that takes effect at this open."""
    return next((review.counted_ahead for review in reversed(composition.reviews) if review.dates.effective < day), {})


def _has_company(actions: list[Action], decisions: list[MemberChange]) -> bool:
    """Whether a spin-off with no price has another change beside it, to its parent or its child."""
    named = Counter(id_ for action in actions for id_ in (action.security, action.other))
    named.update(change.security for change in decisions)
    return any(named[one.security] + named[one.other] > 2 for one in actions if one.is_unpriced_spin_off)


def _at_decided_prices(actions: list[Action], decisions: Iterable[MemberChange]) -> list[Action]:
    """A removal that states no price takes that of the committee's removal on the same day."""
    stated = {change.security: change.price for change in decisions if change.change == "remove"}
    return [
        replace(action, price=stated[action.security], currency=None)
        if action.action in REMOVALS - {"succession"}
        and action.price is None
        and stated.get(action.security) is not None
        else action
        for action in actions
    ]


def _repriced_only(book: Book, actions: list[Action], through: dt.date) -> list[Action]:
    """Apply the actions through a date to prices alone, and return the later ones."""
    applied_on = book.market.actions.applied_on
    for action in (action for action in actions if applied_on(action) <= through):
        if (security := action.security) in book:
            move = book.move(security, book.shares(security), book.market.prices.after(action, book.price(security)))
            book.note(Cause(action.action, f"{security}: {action.in_words()}", (action.position,), security), [move])
        else:
            book.pass_over(action)
    return [action for action in actions if applied_on(action) > through]


def _leavers(rules: Equity, before: dict[str, Composition], after: dict[str, Composition]) -> set[str]:
    if rules.universe is None or rules.universe not in before:
        return set()
    return before[rules.universe].holdings.index_shares.keys() - after[rules.universe].holdings.index_shares.keys()


def _remove(book: Book, leavers: set[str], rules: Equity) -> None:
    for security in sorted(leavers):
        if security in book:
            cause = Cause("removal", f"{security} left {rules.universe}", (), security)
            book.note(cause, [book.move(security, ZERO)])
