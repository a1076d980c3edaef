"""How an equity index chooses its members, in sentences."""

from collections.abc import Iterator
from decimal import Decimal

from events.words import spoken
from governance.documents.words import counted, listed, number, share
from indices.methodology.equity import Equity
from indices.methodology.selection import Candidates, Measure, Rank, Screen

_FIELDS = {
    "market_cap": "market value",
    "float_cap": "float-adjusted market value",
    "daily_value": "average daily value traded",
    "weekly_value": "average weekly value traded",
    "days_traded": "share of days traded",
    "float_turnover": "value traded as a share of float-adjusted market value",
    "months_traded": "trading history in months",
}
_MONEY = {"market_cap", "float_cap", "daily_value", "weekly_value"}
_SHARES = {"days_traded", "float_turnover"}
_FUNCTIONS = {
    "price_return": "price_return(m, s) is the price return over the m months that end s months earlier.",
    "volatility": "volatility(n) is the annualised standard deviation of the last n daily returns.",
    "dividend_yield": "dividend_yield(m) is the ordinary dividends of the last m months, divided by the price.",
    "zscore": "zscore(x) is the number of standard deviations by which x is above the mean of eligible securities.",
    "share": "share(x) is x divided by its sum over eligible securities.",
    "clip": "clip(x, low, high) is x, kept between low and high.",
    "coalesce": "coalesce(a, b) is the first of them that has a value.",
}


def field(rules: Equity, name: str) -> str:
    return f"“{name}”" if name in rules.figures else _FIELDS.get(name) or spoken(name)


def _measure(rules: Equity, measure: Measure) -> str:
    each = "in each week of" if measure.each_week else "in each month of" if measure.each_month else "over"
    window = f" {each} the last {counted(measure.months, 'month')}" if measure.months else ""
    return field(rules, measure.field) + window


def _screen(rules: Equity, screen: Screen) -> str:
    def amount(value: Decimal) -> str:
        if screen.field in _SHARES:
            return share(value)
        is_money = screen.field in _MONEY and screen.field not in rules.figures
        return f"{rules.currency} {number(value)}" if is_money else number(value)

    tests = []
    if screen.min is not None:
        lower = f" ({amount(screen.min * (1 - screen.buffer))} for a current member)" if screen.buffer else ""
        tests.append(f"at least {amount(screen.min)}{lower}")
    if screen.max is not None:
        tests.append(f"at most {amount(screen.max)}")
    if screen.among:
        tests.append(listed(map(spoken, screen.among), "or"))
    if screen.not_in:
        tests.append(f"not {listed(map(spoken, screen.not_in), 'or')}")
    return f"- Its {_measure(rules, screen)} is {' and '.join(tests)}."


def _rank(rules: Equity, rank: Rank) -> Iterator[str]:
    within = f" in each {field(rules, rank.per)}" if rank.per else ""
    yield (
        f"Eligible securities are ranked by {_measure(rules, rank.measure)}, {rank.order} first, "
        f"for {counted(rank.count, 'place')}{within}."
    )
    if rank.enter is not None or rank.stay:
        yield (
            f"Places go first to all that rank within {rank.count if rank.enter is None else rank.enter}, then to "
            f"current members within {rank.stay or rank.count}, and then to the best of the rest."
        )
    if rank.unit == "company":
        yield "A company ranks where its best listing does, takes one place, and brings all its ranked listings."
    if rank.at_most:
        yield f"No {field(rules, rank.at_most.per)} takes more than {counted(rank.at_most.count, 'place')}."


def _candidates(rules: Equity, candidates: Candidates) -> Iterator[str]:
    parts = (
        f"{share(part.weight)} on {listed(_measure(rules, one) for one in part.mean_of)}" for part in candidates.score
    )
    yield (
        f"For a vacancy, the committee is given a list of candidates, which does not bind it. Their score rests "
        f"{'; and '.join(parts)}. The list compares the index with its universe by "
        f"{field(rules, candidates.compare_by)}."
    )
    if candidates.screens:
        yield "A candidate must pass these tests:"
        yield from (_screen(rules, screen) for screen in candidates.screens)


def members(rules: Equity) -> Iterator[str]:
    selection = rules.selection
    if rules.parent:
        yield f"This is a sub-index of {rules.parent}, whose members, index shares, reviews and treatments it follows."
    elif rules.is_supplied:
        yield "The members are those of the portfolios that are supplied for the index, each from its effective date."
    elif rules.committee:
        count = f", and aims to hold {rules.committee.companies} companies" if rules.committee.companies else ""
        yield f"The committee chooses the members{count}. A company's share classes count as one."
    elif not any(review.select for review in rules.reviews):
        yield "No scheduled review selects members. They change by corporate actions and the committee's decisions."
    elif not selection.universe:
        yield "The universe is every live security in the administrator's records."
    if universe := selection.universe:
        yield f"The universe is the members of {universe.members_of}. One that leaves that index leaves this one."
        if universe.additions:
            yield "One that joins it between reviews joins this one too, if it is eligible."
    if selection.screens:
        yield "A security is eligible if it passes all these tests. One that lacks the data for a test fails it."
        yield from (_screen(rules, screen) for screen in selection.screens)
    if selection.rank:
        yield " ".join(_rank(rules, selection.rank))
    if selection.always:
        yield f"These are chosen regardless: {listed(selection.always)}."
    if selection.vacancies:
        yield "A place that a corporate action empties goes to the next in the last selection's ranking."
    if rules.candidates:
        yield from _candidates(rules, rules.candidates)


def definitions(rules: Equity) -> Iterator[str]:
    yield from (f"“{name}” is {formula}." for name, formula in rules.figures.items())
    used = rules.functions_used()
    yield from (meaning for name, meaning in _FUNCTIONS.items() if name in used)
