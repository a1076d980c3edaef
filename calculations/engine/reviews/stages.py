"""A review's way from selection, through weighing, to the close after which it takes effect."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import partial
from typing import cast

from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.figures.measures import Measures
from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import Market
from calculations.engine.reviews.capping import Weights
from calculations.engine.reviews.schedule import Schedule
from calculations.engine.reviews.screens import why_none
from calculations.engine.reviews.selection import Choice, with_exceptions, with_figures
from calculations.engine.reviews.supplied import Supplied
from calculations.engine.reviews.weighting import Weighing, weights_of
from calculations.engine.state import (
    Composition,
    Holdings,
    Outdated,
    PendingReview,
    ReviewDates,
    Selected,
    WeighedReview,
)
from events.numbers import EXACT, percent, rounded
from events.schemas.actions import REMOVALS
from events.schemas.market import ShareRecord
from indices.methodology.common import Review
from indices.methodology.equity import Equity
from indices.schemas import ReviewOutcome, Verdict

WEIGHT_PLACES = 12
_LONG_WEEKEND = dt.timedelta(days=14)  # a review may weigh on a day with no level, after a removal not yet applied
_NOTICEABLE = Decimal("0.000001")


@dataclass(frozen=True)
class Weighed:
    """A review that this replay weighed. Its report is put together only when somebody wants it."""

    market: Market
    dates: ReviewDates
    weighing: Weighing
    frozen: Holdings
    verdicts: Callable[[], list[Verdict]]
    held_before: dict[str, Decimal]
    ranked: list[str]

    def outcome(self) -> ReviewOutcome:
        dates, members = self.dates, list(self.frozen.index_shares)
        with localcontext(EXACT):
            before = self.weighing.weights_held(self.held_before)
            uncapped, weights, verdicts = self.weighing.uncapped, self.weighing.weights, self.verdicts()
            bound_by = self.weighing.bound_by()

        def in_order(exact: Weights) -> list[Decimal]:
            return [rounded(exact[security], WEIGHT_PLACES) for security in members]

        uncapped_weights = in_order(uncapped)
        return ReviewOutcome(
            index=self.market.code,
            review=dates.name,
            select=dates.select,
            weigh=dates.weigh,
            announce=dates.announce,
            effective=dates.effective,
            basis=dates.basis,
            securities=members,
            index_shares=list(self.frozen.index_shares.values()),
            counts=[self.frozen.counts.get(security) for security in members],
            iwfs=[self.frozen.iwfs[security] for security in members],
            uncapped_weights=uncapped_weights,
            weights=uncapped_weights if weights is uncapped else in_order(weights),
            previous_weights={security: rounded(weight, WEIGHT_PLACES) for security, weight in before.items()},
            verdicts=verdicts,
            bound_by=bound_by or None,
            ranked=self.ranked or None,
        )


@dataclass(frozen=True)
class _AsRecorded:
    outcome: ReviewOutcome

    @property
    def chosen(self) -> list[str]:
        return [verdict.security for verdict in self.outcome.verdicts if verdict.chosen]

    def verdicts(self) -> list[Verdict]:
        return self.outcome.verdicts


class Reviews:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.schedule = Schedule(market)
        self.weighed: dict[str, WeighedReview] = {}  # those with no recorded outcome
        self.outdated: dict[str, Outdated] = {}

    def next_step(self, composition: Composition, horizon: dt.date) -> dt.date:
        """The next close, up to `horizon`, at which a review does something."""
        done = composition.reviewed_to
        steps = [dates.begins for dates in self.schedule.reviews(done, horizon)]
        steps += [day for review in composition.reviews for day in (review.dates.weigh, review.dates.effective)]
        return min((day for day in steps if day > done), default=dt.date.max)

    def advance(self, composition: Composition, through: dt.date) -> Composition:
        """Take every step dated through a close. The holdings stand still meanwhile."""
        while (day := self.next_step(composition, through)) <= through:
            begun = map(PendingReview, self.schedule.reviews(composition.reviewed_to, day))
            with blamed_on(day):
                reviews = tuple(self._step(review, composition, day) for review in (*composition.reviews, *begun))
            ranked = next((review.ranked for review in reversed(reviews) if review.ranked), composition.ranked)
            composition = replace(composition, reviews=reviews, reviewed_to=day, ranked=ranked)
        return replace(composition, reviewed_to=max(through, composition.reviewed_to))

    def _step(self, review: PendingReview, composition: Composition, day: dt.date) -> PendingReview:
        found, rule = self.schedule.rule(review.dates.name)
        rules, members = cast(Equity, found), composition.holdings.index_shares
        if rows := self.schedule.portfolios.get(review.dates.name):
            supplied = Supplied(rows)
            review = replace(review, selected=supplied.chosen, choice=supplied)
        elif day == review.dates.select:
            review = self._selected(review, rules, composition, day)
        if day == review.dates.effective and (rule.needs_all_exchanges or rule.postpone_when_disrupted):
            incoming = review.frozen.index_shares if review.frozen else self._incoming(review, members)
            if self._must_wait(rule, {*members, *incoming}, day):
                review = self._postponed(review, rules, day)
        return self._weigh(review, rules, members) if day == review.dates.weigh else review

    def _selected(self, review: PendingReview, rules: Equity, composition: Composition, day: dt.date) -> PendingReview:
        choice: Selected
        dates, members = review.dates, composition.holdings.index_shares
        try:
            universe = universe_of(rules, composition, day)
            if rules.committee:  # an extra review that selects must not bring in the whole market
                universe = list(composition.holdings.index_shares)
            selection = rules.selection_at(self.schedule.rule(dates.name)[1])
            choice = Choice(Measures(self._market, day, rules.figures), selection, universe, members)
            excluded = {row.security for row in self.schedule.exceptions(dates.name) if row.change == "exclude"}
            ranked = [security for security in choice.ranked if security not in excluded]
        except CalculationError:
            if not (outcome := self.schedule.recorded(review.dates)):
                raise
            choice, ranked = _AsRecorded(outcome), outcome.ranked or []
        return replace(review, selected=choice.chosen, choice=choice, ranked=ranked)

    def _is_plain(self, review: PendingReview) -> bool:
        """It keeps the members as they are."""
        exceptions = self.schedule.exceptions(review.dates.name)
        ended_meanwhile = self._market.actions.due(review.dates.weigh - _LONG_WEEKEND, review.dates.weigh)
        has_changes = any(row.security for row in exceptions) or any(a.action in REMOVALS for a in ended_meanwhile)
        return review.selected is None and not has_changes

    def _incoming(self, review: PendingReview, members: Collection[str]) -> list[str]:
        if self._is_plain(review):
            return list(members)
        chosen = [Verdict(security, True, "", {}) for security in (review.choice.chosen if review.choice else members)]
        return [verdict.security for verdict in self._at_weighing(review, members, chosen) if verdict.chosen]

    def _verdicts(
        self, review: PendingReview, rules: Equity, members: Collection[str], measures: Measures
    ) -> list[Verdict]:
        tilts = [rules.weighting.tilt] if rules.weighting and rules.weighting.tilt else []
        has_figures = bool(rules.figures or tilts)
        if self._is_plain(review) and not has_figures:
            return []
        kept = [Verdict(security, True, "is a member", {}) for security in members]
        verdicts = self._at_weighing(review, members, review.choice.verdicts() if review.choice else kept)
        return with_figures(verdicts, measures, tilts) if has_figures else verdicts

    def _weighed(
        self, review: PendingReview, rules: Equity, members: dict[str, Decimal], later: list[ShareRecord]
    ) -> Weighed:
        assert rules.weighting
        market, dates, choice, chosen = self._market, review.dates, review.choice, self._incoming(review, members)
        if isinstance(choice, Choice) and not chosen and not choice.chosen:
            why = why_none(choice.measures, choice.verdicts())
            raise CalculationError(f"No security is left to weigh on {dates.weigh}: the review chose none. {why}")
        sizes = None
        measures = (
            choice.measures if isinstance(choice, Choice) else Measures(market, dates.begins, rules.figures, chosen)
        )
        if rules.is_supplied:
            sizes = (
                choice.sizes(market, dates.weigh)
                if isinstance(choice, Supplied)
                else weights_of(market, members, dates.weigh)
            )
        weighing = Weighing(market, rules.weighting, chosen, dates.weigh, measures=measures, later=later, sizes=sizes)
        verdicts = partial(self._verdicts, review, rules, members, measures)
        return Weighed(market, dates, weighing, weighing.holdings(), verdicts, members, review.ranked)

    def _at_weighing(self, review: PendingReview, members: Collection[str], verdicts: list[Verdict]) -> list[Verdict]:
        """With the successions, removals and exceptions since the selection."""
        actions, weigh = self._market.actions, review.dates.weigh
        still_in = {actions.successor(id_, weigh) for id_ in (members if review.selected is None else review.selected)}
        successors = {v.security: actions.successor(v.security, weigh) for v in verdicts if v.chosen}
        succeeding = {new: old for old, new in successors.items() if new != old}
        verdicts = [v for v in verdicts if v.security not in succeeding]
        verdicts += [Verdict(new, True, f"succeeds {old}", {}) for new, old in succeeding.items()]
        still_in |= {old for new, old in succeeding.items() if new in still_in}
        since = actions.due(review.dates.select, weigh) if review.dates.select else ()
        ended = {action.security for action in since if action.action in REMOVALS}
        still_in -= {id_ for id_ in ended if not actions.removal(id_, weigh)}  # listed again
        gone = "was chosen, then removed before the weighing"
        verdicts = [
            replace(v, chosen=False, reason=gone) if v.chosen and v.security not in still_in else v for v in verdicts
        ]
        verdicts = with_exceptions(verdicts, self.schedule.exceptions(review.dates.name))
        for at, verdict in enumerate(verdicts):
            if verdict.chosen and (end := actions.removal(verdict.security, weigh)):
                verdicts[at] = replace(verdict, chosen=False, reason=f"ended by {end.action} on {end.ex_date}")
        return verdicts

    def _must_wait(self, rule: Review, securities: Collection[str], day: dt.date) -> bool:
        market = self._market
        exchanges = dict(zip(securities, market.exchanges_of(securities, day), strict=True))
        due = [security for security in securities if market.calendars.is_open(exchanges[security], day)]
        statuses = {security: market.calendars.status(exchanges[security], day) for security in due}
        if rule.needs_all_exchanges and (len(due) < len(securities) or "failed" in statuses.values()):
            return True
        disrupted = sum(
            statuses[id_] in {"disrupted", "failed"} or market.actions.is_suspended(id_, day) for id_ in due
        )
        return bool(rule.postpone_when_disrupted and due and disrupted >= rule.postpone_when_disrupted * len(due))

    def _postponed(self, review: PendingReview, rules: Equity, day: dt.date) -> PendingReview:
        dates, later = review.dates, next_open(day, self._market.calendars.business_days(rules))
        weigh = later if dates.weighs_when_effective else dates.weigh
        return replace(review, dates=replace(dates, effective=later, weigh=weigh))

    def _weigh(self, review: PendingReview, rules: Equity, members: dict[str, Decimal]) -> PendingReview:
        dates, recorded = review.dates, self.schedule.recorded(review.dates)
        later = self._later_records(rules, dates, recorded)
        try:
            weighed = self._weighed(review, rules, members, later)
        except CalculationError as error:
            if recorded is None:
                raise
            self.outdated[dates.name] = Outdated(f"it could not be run again ({error})", recorded, None)
        else:
            if recorded is None:
                self.weighed[dates.name] = weighed
                return PendingReview(
                    dates, frozen=weighed.frozen, ranked=review.ranked, counted_ahead=_last_dates(later, weighed.frozen)
                )
            if difference := _difference(recorded, weighed):
                self.outdated[dates.name] = Outdated(difference, recorded, weighed)
        frozen, used = self._as_recorded(recorded), [one for one in later if 0 < one.position < recorded.position]
        return PendingReview(
            dates,
            frozen=frozen,
            events=(recorded.position,),
            ranked=recorded.ranked or [],
            counted_ahead=_last_dates(used, frozen),
        )

    def _later_records(self, rules: Equity, dates: ReviewDates, recorded: ReviewOutcome | None) -> list[ShareRecord]:
        """Those that will be in force at the review's first open, as far as they were known when it was recorded."""
        if not rules.weighting or rules.weighting.shares_as_of != "effective":
            return []
        market = self._market
        known, until = market.facts.rows(ShareRecord, min(market.since, dates.weigh)), dates.effective
        if known.next_day(until) < dt.date.max:  # else the calendar, which may end with the year, is not needed
            until = next_open(until, market.calendars.business_days(rules))
        records = known.between(dates.weigh, until)
        if recorded is None or not records:
            return records
        counts, iwfs = market.shares.of_all(recorded.securities, dates.weigh)
        figures = zip(recorded.securities, recorded.counts, recorded.iwfs, strict=True)
        looked_ahead = {id_ for id_, count, iwf in figures if (count, iwf) != (counts.get(id_), iwfs[id_])}
        return [one for one in records if 0 < one.position < recorded.position or one.security in looked_ahead]

    def _as_recorded(self, outcome: ReviewOutcome) -> Holdings:
        frozen = Holdings()
        columns = outcome.securities, outcome.index_shares, outcome.counts, outcome.iwfs
        for security, shares, count, iwf in zip(*columns, strict=True):
            if not self._market.actions.removal(security, outcome.weigh):
                frozen.index_shares[security], frozen.iwfs[security] = shares, iwf
                frozen.counts.update({security: count} if count else {})
        return frozen


def _last_dates(records: list[ShareRecord], frozen: Holdings) -> dict[str, dt.date]:
    return {record.security: record.date for record in records if record.security in frozen.index_shares}


def universe_of(rules: Equity, composition: Composition, day: dt.date) -> Collection[str] | None:
    if rules.universe and rules.universe not in composition.followed:
        raise CalculationError(f"The universe {rules.universe} has no members on {day}: it starts later.")
    return composition.followed[rules.universe].holdings.index_shares if rules.universe else None


def _difference(recorded: ReviewOutcome, fresh: Weighed) -> str | None:
    shares = dict(zip(recorded.securities, recorded.index_shares, strict=True))
    if shares == fresh.frozen.index_shares:
        return None
    new = fresh.weighing.weights
    changes = [f"{security} would be in" for security in sorted(new.keys() - shares.keys())]
    changes += [f"{security} would be out" for security in sorted(shares.keys() - new.keys())]
    if changes:
        return ", ".join(changes)
    old = weights_of(fresh.market, shares, recorded.weigh)  # what the recorded shares came to, at the right prices
    gap, security = max((abs(new[security] - old[security]), security) for security in old)
    was, now = percent(old[security], 4), percent(new[security], 4)
    return f"the weights would differ, most for {security}: {now} in place of {was}" if gap >= _NOTICEABLE else None
