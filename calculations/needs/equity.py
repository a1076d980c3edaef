"""What an equity index lacks, for the securities that it could hold."""

import datetime as dt
from collections.abc import Collection, Sequence
from contextlib import suppress

from calculations.engine.equity.sub_portfolio import portfolio_in
from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.engine.reviews.schedule import Schedule
from calculations.engine.reviews.selection import whole_market
from calculations.needs.history import check_history
from calculations.needs.market import Period, check_calendars, check_conversions
from calculations.needs.report import Lacks, Screening, some
from calculations.needs.screens import screening
from events.schemas.actions import Action
from events.schemas.decisions import MemberChange, PortfolioRow
from events.schemas.market import Security
from indices.methodology.equity import Equity
from indices.methodology.selection import CALCULATED_FIELDS


def members_of(market: Market, code: str, day: dt.date) -> list[str]:
    other = Market(market.facts, code)
    if day < other.versions.first.start:
        raise CalculationError(f"{code} has no members on {day}: it starts on {other.versions.first.start}.")
    return sorted(portfolio_in(other).advanced(None, day).holdings.index_shares)


def _given_members(market: Market, rules: Equity, day: dt.date) -> list[str]:
    """Those of the latest supplied portfolio, or those that are recorded."""
    if rules.is_supplied:
        portfolios = market.facts.rows_about(PortfolioRow, market.code).by("effective")
        dates = [effective for effective, rows in portfolios.items() if rows[0].day <= day]
        return sorted(row.security for row in portfolios[max(dates)]) if dates else []
    changes = market.facts.rows_about(MemberChange, market.code).between(dt.date.min, day)
    return sorted(id_ for id_, change in {row.security: row.change for row in changes}.items() if change == "add")


def _candidates(measures: Measures, rules: Equity, lacks: Lacks) -> list[str]:
    """Where they cannot be known, the whole market stands in, so that the other lacks still show."""
    market = measures.market
    if followed := rules.parent or rules.universe:
        with lacks.noting("index"):
            return members_of(market, followed, measures.day)
    return whole_market(measures) or sorted({row.security for row in market.facts.rows(Security) if not row.is_index})


def _days(market: Market, period: Period, failed_on: dt.date | None) -> list[dt.date]:
    """The first day, the last review, and the last before any failure: a survey of each would repeat itself."""
    begun = []
    with suppress(CalculationError):  # a missing calendar year is reported for itself
        begun = [dates.begins for dates in Schedule(market).reviews(*period)]
    before_failure = [day for day in begun if failed_on and day <= failed_on]
    return sorted({period.first, *sorted(begun)[-1:], *sorted(before_failure)[-1:]})


def _check_members(market: Market, rules: Equity, day: dt.date, lacks: Lacks) -> None:
    if rules.is_supplied and not market.facts.rows_about(PortfolioRow, market.code).where("effective", day):
        lacks.add("portfolios", f"No portfolio of {market.code} is effective on its first day, {day}.")
    if rules.committee and not _given_members(market, rules, day):
        lacks.add("members", f"The committee chooses the members, and none is recorded by {day}.")
    if unknown := set(rules.selection.always) - market.currencies.keys():
        lacks.add("securities", f"selection.always names {some(unknown)}, not recorded.")


def _check_figures(measures: Measures, rules: Equity, securities: Sequence[str], lacks: Lacks) -> None:
    market, day = measures.market, measures.day
    live = set(measures.sizes.live(securities))
    if unpriced := [id_ for id_ in securities if id_ not in live and not market.actions.removal(id_, day)]:
        lacks.add("prices", f"No close on or before {day} for {some(unpriced)}.")
    if rules.uses.shares and (uncounted := set(securities) - market.shares.of_all(securities, day)[0].keys()):
        lacks.add("shares", f"No share count on or before {day} for {some(uncounted)}.")
    for name in sorted({one.name for one in rules.fields_named()} - {*CALCULATED_FIELDS, "company"}):
        check_field(market, name, securities, day, lacks)


def check_field(market: Market, name: str, securities: Sequence[str], day: dt.date, lacks: Lacks) -> None:
    values = zip(securities, market.fields(securities, name, day), strict=True)
    without = [security for security, value in values if value is None]
    if len(without) == len(securities):
        lacks.add("field", f"No security has {name} on {day}.")
    elif without:
        lacks.add("field", f"No {name} on {day} for {some(without)}.")


def _check_dividends(market: Market, rules: Equity, securities: Collection[str], period: Period, lacks: Lacks) -> None:
    actions = market.actions.all(period.first).between(*period)
    dividends = [one for one in actions if one.action in rules.dividends.taxed and one.security in securities]
    if not dividends:
        lacks.add("actions", f"No dividend goes ex after {period.first}, so every return type is the price return.")
    first_taxed: dict[str, Action] = {}
    paid_in: dict[str, dt.date] = {}
    stateless, undated = set(), set()
    for dividend in dividends:
        country = market.field(dividend.security, "country", dividend.ex_date)
        if dividend.currency and dividend.currency != market.currencies[dividend.security]:
            paid_in.setdefault(dividend.currency, dividend.ex_date)
        if country in rules.dividends.pay_date_countries and not dividend.pay_date:
            undated.add(f"{dividend.security} {dividend.ex_date}")
        if "net" in rules.returns and not country:
            stateless.add(dividend.security)
        elif "net" in rules.returns and country:
            first_taxed.setdefault(country, dividend)
    for country, first in sorted(first_taxed.items()):
        try:
            market.withholding(first.security, first.ex_date, rules.dividends.tax_table)
        except CalculationError:
            table = f" in the table {rules.dividends.tax_table}" if rules.dividends.tax_table else ""
            lacks.add("taxes", f"No withholding tax rate for {country}{table} on or before {first.ex_date}.")
    for currency, day in paid_in.items():
        check_conversions(market, rules, [currency], Period(day, day), lacks)
    if stateless:
        lacks.add("field", f"No country, which sets the withholding tax, for {some(stateless)}.")
    if undated:
        lacks.add("actions", f"No pay_date for the dividends of {some(undated)}.")


def check_equity(market: Market, period: Period, failed_on: dt.date | None, lacks: Lacks) -> list[Screening]:
    if not market.currencies:
        lacks.add("securities", "None is recorded.")
        _name_the_kinds(market, period.first, lacks)
    screenings, seen, currencies = [], set[str](), set[str]()
    days = _days(market, period, failed_on)
    before_failure = max((day for day in days if failed_on and day <= failed_on), default=None)
    for day in days:
        rules = market.versions.on(day)
        assert isinstance(rules, Equity)
        if day == period.first:
            _check_members(market, rules, day, lacks)
        measures, possible = Measures(market, day, rules.figures), set(_given_members(market, rules, day))
        selects = day > period.first and any(review.select for review in rules.reviews)
        if selects or not possible:
            found, possible = screening(measures, rules.selection, _candidates(measures, rules, lacks), lacks)
            screenings += [found] if found.counts and found.candidates else []
        # What a security lacks is told on the first day that it is met, and again only where it may be the cause.
        new = sorted(possible - seen if day != before_failure else possible)
        if new or day == period.first:
            _check_figures(measures, rules, new, lacks)
            check_history(market, rules, new, day, lacks)
        held = {market.currencies[security] for security in new}
        check_conversions(market, rules, held - currencies, Period(day, period.last), lacks)
        if rules.calendar == "members":
            check_calendars(market, set(market.exchanges_of(new, day)), Period(day, period.last), lacks)
        seen, currencies = seen | possible, currencies | held
    rules = market.versions.last
    if isinstance(rules, Equity) and set(rules.returns) != {"price"}:
        _check_dividends(market, rules, seen, period, lacks)
    return screenings


def _name_the_kinds(market: Market, day: dt.date, lacks: Lacks) -> None:
    """With no securities to look at, say what each will need."""
    uses = market.versions.first.uses
    lacks.add("prices", f"Each security needs a close on or before {day}.")
    if uses.shares:
        lacks.add("shares", f"Each security needs a share count on or before {day}.")
    if uses.tax_tables:
        lacks.add("taxes", "The net return needs a withholding tax rate for each security's country.")
