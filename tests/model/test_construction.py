"""Figures, ranks, weights and supplied portfolios, beside the model."""

import datetime as dt
from collections import namedtuple
from fractions import Fraction
from random import Random

import pytest

from tests.model import construction, figures
from tests.model.comparing import record, seeds
from tests.model.facts import Action, Close, Decision, History, Security, Shares
from tests.model.holdings import Index
from tests.model.market import DAY, Market
from tests.model.random_indices import NO_CHECKS, rounded_weights, some
from tests.model.random_market import ANCHORS, FIRST_DAY, OTHERS, RandomMarket, between

Traits = namedtuple("attributes", "date security company sector region esg")
Holding = namedtuple("portfolios", "effective index security weight shares weigh")
SELECT = dt.date(2024, 3, 6)
REVIEW = {"months": [3], "select": "first Wednesday", "effective": "second Friday"}


def index(code, **keys):
    usual = {"kind": "equity", "base": {"date": FIRST_DAY, "value": 1000}, "currencies": ["USD"], "returns": ["price"]}
    usual |= {"calendar": "weekdays", "weighting": {"scheme": "equal"}, "checks": NO_CHECKS}
    return {"code": code, "name": code, **usual, **keys}


def weights_on(ledger, code, day):
    return {row["security"]: Fraction(row["weight"]) for row in ledger.run("constituents", code, "--date", day).rows}


def assert_near(found, expected, about):
    assert found.keys() == expected.keys(), about
    assert max(abs(found[s] - expected[s]) for s in found) < 1e-9, about


@seeds(one_in=4)
def test_figures_match_the_model(ledger, seed):
    history = RandomMarket(Random(seed), 80, flat=False).history
    days = {"2024-03": dt.date(2024, 3, 21), "2024-04": dt.date(2024, 4, 18), "2024-05": dt.date(2024, 5, 9)}
    reviews = [
        {"months": months, "select": f"{week} Thursday", "effective": f"{week} Friday"}
        for months, week in (([4], "third"), ([5], "second"))
    ]
    reviews.append({"months": [3], "select": "third Thursday", "effective": "fourth Friday"})
    # The report has six decimals, so a figure is magnified to show twelve digits.
    formulas = figures.FORMULAS | {f"{name}_12": f"{name} * 1e15" for name in figures.FORMULAS}
    history.indices = [index("T", figures=formulas, reviews=reviews, selection={"always": ["A"]})]
    record(ledger, history)
    ledger.run("calculate")
    model = Index(history, history.indices[0])
    for review, day in days.items():
        rows = {row["security"]: row for row in ledger.run("review", "T", review).rows}
        for name, values in figures.worked_out(model.market, model.select(day), day, "USD").items():
            for security, value in values.items():
                found, about = rows[security][f"{name}_12"], (day, name, security, value and float(value))
                assert found == "" if value is None else abs(Fraction(found or 10**20) / 10**15 - value) < 1e-9, about


def test_a_predecessors_last_move_counts_although_its_successors_exchange_was_shut(ledger):
    test_figures_match_the_model(ledger, 20)


def quiet_market(random):
    """Thirty listings of twenty companies, with many ties, and prices that move once."""
    history = History([FIRST_DAY + offset * DAY for offset in range(16)])
    for number in range(30):
        security, company = f"S{number:02}", number % 20
        history.rows += [
            Security(security, security, "XNYS", "USD", "US"),
            Shares(FIRST_DAY, security, random.randint(1, 9) ** 2 * 1000),
            Traits(
                FIRST_DAY, security, f"C{company}", "wxyz"[company % 4], "NS"[company % 3 % 2], random.randint(1, 9)
            ),
        ]
        before, after = between(random, 80, 120, 2), between(random, 80, 120, 2)
        days = (day for day in history.days if day.weekday() < 5)
        history.rows += [Close(day, security, before if day < SELECT else after) for day in days]
    return history


def fields_of(history, day, securities):
    market = Market(history)
    fields = {name: {row.security: getattr(row, name) for row in history.of(Traits)} for name in Traits._fields[2:]}
    return fields | {"float_cap": {s: market.field(s, "float_cap", day, "USD") for s in securities}}


def random_weighting(random):
    percent = Fraction(1, 100)
    top = {"count": 2, "total": 42 * percent}
    cap = {"max": 26 * percent} | some(random, by="company", when_above=30 * percent, top=top)
    limits = [{"min": 3 * percent, "max": 30 * percent}, {"by": "sector", "max": 55 * percent}]
    limits.append({"by": "region", "only": ["S"], "max": 30 * percent})
    bounds = random.choice(({"cap": cap}, {"limits": limits}))
    return {"scheme": random.choice(("float_cap", "equal"))} | some(random, tilt="esg") | bounds


@seeds(one_in=4)
def test_ranks_and_weights_match_the_model(ledger, seed):
    history = quiet_market(random := Random(seed))
    listed = [row.security for row in history.of(Security)]
    for code in "ABCDEF":
        rank = {"by": random.choice(("esg", "float_cap")), "count": 10}
        rank |= some(random, order="lowest", enter=4, stay=14, unit="company", at_most={"count": 3, "per": "sector"})
        rank |= {"per": "region"} if random.random() < 0.3 else {}
        review = REVIEW | some(random, rank={"enter": 2, "stay": 17})
        history.indices.append(
            index(code, selection={"rank": rank}, reviews=[review], weighting=random_weighting(random))
        )
        history.rows += [Decision(FIRST_DAY, code, security, "add") for security in random.sample(listed, 14)]
    record(ledger, history)
    ledger.run("calculate")
    fields = fields_of(history, SELECT, listed)
    for rules in history.indices:
        code, weighting = rules["code"], rules["weighting"]
        members = [row.security for row in history.of(Decision) if row.index == code]
        chosen = construction.chosen(
            rules["selection"]["rank"] | rules["reviews"][0].get("rank", {}), fields, listed, members
        )
        sizes = {s: fields["float_cap"][s] if weighting["scheme"] == "float_cap" else Fraction(1) for s in chosen}
        found = weights_on(ledger, code, history.days[-1])
        assert found.keys() == chosen, rules
        assert_near(found, construction.weighed(weighting, fields, sizes) or found, rules)


@seeds(one_in=4)
@pytest.mark.parametrize("scheme", ["equal", "float_cap"])
def test_joiners_match_the_model(ledger, seed, scheme):
    """Two members of P end on one day. P fills their places, and Q, which follows P, takes in the same two."""
    history, day = quiet_market(random := Random(seed)), dt.date(2024, 3, 11)
    listed = [row.security for row in history.of(Security)]
    rank = {"by": "float_cap", "count": 10, "at_most": {"count": 3, "per": "sector"}}
    first, sizes = fields_of(history, FIRST_DAY, listed), fields_of(history, day, listed)["float_cap"]
    members = construction.chosen(rank, first, listed, ())
    leavers, joiners = sorted(random.sample(sorted(members), 2)), []
    for [security] in construction.contenders(rank, first, set(listed) - members):
        held = [[s] for s in (*members, *joiners) if s not in leavers]
        if len(joiners) < 2 and construction.has_room(rank, first, [security], held):
            joiners.append(security)
    selections = {
        "P": {"rank": rank, "vacancies": "next_ranked"},
        "Q": {"universe": {"members_of": "P", "additions": True}},
    }
    history.indices = [index(code, selection=own, weighting={"scheme": scheme}) for code, own in selections.items()]
    history.rows += [Action(day, security, "delisting") for security in leavers]
    record(ledger, history)
    ledger.run("calculate")
    values = {s: sizes[s] / (first["float_cap"][s] if scheme == "equal" else 1) for s in members}
    for leaver, joiner in zip(leavers, sorted(joiners), strict=True):
        left = values.pop(leaver)
        values[joiner] = left if scheme == "equal" else sizes[joiner]
    for code in selections:
        assert_near(weights_on(ledger, code, day), construction.scaled(values), code)


class SuppliedIndex(Index):
    """Its one review takes the portfolio's members and sizes."""

    def __init__(self, history, rules, rows):
        self.rows = rows
        review = {"months": [3], "weigh": "first Wednesday", "effective": "fourth Friday"}
        super().__init__(history, rules | {"reviews": [review], "weighting": {"scheme": "equal"}})

    def weighed(self, members, day, stated=None, first_open=None):
        if day > FIRST_DAY:
            rows = [row for row in self.rows if self.is_live(row.security, day)]
            stated = {r.security: r.weight or r.shares * self.market.price_in("USD", r.security, day) for r in rows}
        return super().weighed(stated, day, stated)


@seeds(one_in=4)
def test_a_supplied_portfolio_matches_the_model(ledger, seed):
    history = RandomMarket(random := Random(seed), 36, flat=False).history
    succeeded = {
        action.security for action in history.of(Action) if action.action == "succession" and action.ex_date <= SELECT
    }
    first = rounded_weights(random, (*ANCHORS, *OTHERS[:2]))
    weights = rounded_weights(random, [s for s in (*ANCHORS[1:], *OTHERS) if s not in succeeded])
    sizes = {s: (None, weight * 10**4) if seed % 2 else (weight, None) for s, weight in weights.items()}
    rows = [Holding(dt.date(2024, 3, 22), "T", s, *size, SELECT) for s, size in sizes.items()]
    history.indices = [rules := index("T", weighting={"scheme": "supplied"})]
    record(
        ledger, history, [*history.rows, *rows, *(Holding(FIRST_DAY, "T", s, w, None, None) for s, w in first.items())]
    )
    ledger.run("calculate")
    history.rows += [Decision(FIRST_DAY, "T", s, "add", weight=weight) for s, weight in first.items()]
    model = SuppliedIndex(history, rules, rows)
    for day in (model.days[10], model.days[-1]):
        values = {s: shares * model.market.price_in("USD", s, day.date) for s, shares in day.held.items()}
        assert_near(weights_on(ledger, "T", day.date), construction.scaled(values), day.date)
