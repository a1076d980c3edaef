"""The days to come, as a tracking fund needs them: the next open, corporate events and holidays."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal, localcontext

from calculations.engine.equity.attribution import valued
from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.errors import CalculationError
from calculations.engine.market.calendars import days_between
from calculations.engine.market.market import Market
from calculations.engine.results import Constituent
from calculations.reports.day import PublishedDay
from events.numbers import EXACT
from events.schemas.actions import Action
from events.schemas.decisions import MemberChange
from events.schemas.rows import cell_text
from governance.clients.disclosure import Disclosure
from governance.proposals.words import sentence
from governance.restatements.splices import Splices
from indices.methodology.common import Series
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY, is_weekday

_TERMS = ("new", "old", "amount", "currency", "price", "other", "pay_date")
EVENT_COLUMNS = ("date", "security", "event", "treatment", *_TERMS, "withholding", "description")


@dataclass
class NextOpen:
    """In one currency. The next level is Σ index shares × close × FX ÷ `divisor`."""

    day: dt.date
    currency: str
    divisor: Decimal
    members: list[Constituent]


def published_divisor(divisor: Decimal, splice_factor: Decimal | None) -> Decimal:
    """The divisor that gives the published level."""
    return EXACT.divide(divisor, splice_factor or 1)


def next_open(day: PublishedDay, disclosure: Disclosure) -> list[NextOpen]:
    """One for each currency; none if there is no next day, or if a change at its open is not announced yet."""
    calculator, state, following = day.replay.calculator, day.replay.state, day.replay.next_day()
    if not isinstance(calculator, EquityCalculator) or not isinstance(state, EquityState) or following is None:
        return []
    if not disclosure.shows_open(day, following):
        return []
    rules, found = calculator.market.versions.on(following), []
    try:
        with localcontext(EXACT):
            eve = state
            while (hidden_day := calculator.portfolio.next_day(eve.composition)) < following:
                eve = calculator.carried_to(eve, hidden_day)
            composition, opening, adjusted = calculator.open(eve, following)
            factors = Splices(day.index.code, day.facts_position).on(following)
            for currency in rules.currencies:
                shares, source = composition.holdings.index_shares, rules.fx_source(currency)
                members = valued(calculator.market, shares, eve.day, currency, source, opening.prices)
                divisor = published_divisor(adjusted.divisors[currency], factors.get(Series(currency, "price")))
                found.append(NextOpen(following, currency, divisor, members))
    except CalculationError:
        return []  # the next close will fail, and tell operations why
    return found


def _withholding(market: Market, rules: Equity, action: Action) -> Decimal | None:
    try:
        is_taxed = action.action == "dividend" and "net" in rules.returns
        return market.withholding(action.security, action.ex_date, rules.dividends.tax_table).rate if is_taxed else None
    except CalculationError:
        return None


def corporate_events(
    disclosure: Disclosure, members: Collection[str], after: dt.date, through: dt.date
) -> list[list[str]]:
    """Rows under `EVENT_COLUMNS`: the members' actions, and announced additions and removals."""
    market = own = Market(disclosure.facts, disclosure.index.code, after)
    while parent := getattr(market.versions.first, "parent", None):
        market = Market(market.facts, parent, after)
    if not isinstance(market.versions.first, Equity):
        return []
    decided = market.facts.rows_about(MemberChange, market.code, after).between(after, through)
    later = (change for change in decided if change.date > market.versions.first.start)
    decided = [change for change in later if own is market or change.security in members]
    securities = {*members, *(change.security for change in decided)}
    rows = [
        [
            str(change.date),
            change.security,
            change.change,
            *[""] * 5,
            cell_text(change.price),
            "",
            "",
            "",
            sentence(change),
        ]
        for change in decided
    ]
    for action in (*market.actions.due(after, through), *market.actions.dividends_due(after, through)):
        if action.security in securities or (action.action == "acquisition" and action.other in securities):
            day, override = market.actions.applied_on(action), market.actions.treatment(action)
            rules, taxed_by = market.versions.on(day), own.versions.on(day)
            assert isinstance(rules, Equity) and isinstance(taxed_by, Equity)
            treatment = cell_text((override and override.treatment) or getattr(rules.actions, action.action, None))
            terms = [*(getattr(action, column) for column in _TERMS), _withholding(own, taxed_by, action)]
            rows.append(
                [str(day), action.security, action.action, treatment, *map(cell_text, terms), action.in_words()]
            )
    return sorted(rows)


def holidays(disclosure: Disclosure, members: Collection[str], year: int) -> Iterator[tuple[dt.date, str]]:
    """The weekdays on which the index is not calculated, and the other days on which it is."""
    market = Market(disclosure.facts, disclosure.index.code, disclosure.last)
    exchanges = set(market.exchanges_of(members, disclosure.last)) if market.versions.first.kind == "equity" else ()
    for day in days_between(dt.date(year, 1, 1) - DAY, dt.date(year, 12, 31)):
        if (calculates := market.calendars.calculates(market.versions.on(day), day, exchanges)) != is_weekday(day):
            yield day, "open" if calculates else "closed"
