"""Each design in docs/recipes.md, on a generated market, against arithmetic in floats that shares no code with it."""

import datetime as dt
import re
from collections import Counter
from decimal import Decimal
from functools import cache

import numpy as np
import pandas as pd
import pytest

from calculations.engine.facts import MemoryFacts, PublishedLevel
from calculations.engine.replay import replay
from events.schemas.actions import Action
from events.schemas.closes import DayCloses
from events.schemas.decisions import PortfolioRow
from events.schemas.market import Attribute, InterestRate, Security, ShareRecord
from indices.calendars import from_library
from indices.methodology.common import Series
from indices.methodology.parsing import parse_methodology, read_document
from indices.methodology.versions import as_record
from indices.presets import preset_text
from tests.support.installation import PROJECT

PAGE = (PROJECT / "docs/recipes.md").read_text()
RECIPES = dict(re.findall(r"(?ms)^`([a-z-]+)`: .*?```yaml\n(.*?)```", PAGE))
FIRST, BASE, MARCH = dt.date(2022, 11, 1), dt.date(2023, 12, 29), dt.date(2024, 2, 29)
TOTAL = Series("USD", "total")


class Generated:
    """120 listings, of which the first two are one company's."""

    def __init__(self):
        random, ids = np.random.default_rng(16), [f"S{number:03}" for number in range(120)]
        self.years = [from_library("XNYS", year) for year in (2022, 2023, 2024)]
        closed = {day for year in self.years for day in year.closed}
        days = [day for day in pd.bdate_range(FIRST, "2024-04-05").date if day not in closed]
        moves = random.normal(0, random.uniform(0.005, 0.035, 120), (len(days), 120))
        self.closes = pd.DataFrame(50 * np.exp(moves.cumsum(axis=0)), days, ids).round(2)
        self.shares = pd.Series(random.lognormal(18, 0.5, 120).astype(int), ids)
        self.shares.iloc[:2] = 1_500_000_000
        self.dividends = pd.Series(random.uniform(0, 5, 120).round(2), ids)
        self.fields = pd.DataFrame(
            {
                "sector": ["Technology"] * 2 + ["Technology", *"ABCDEFG"] * 14 + list("ABCDEF"),
                "industry": random.choice(["tobacco", "weapons", *"abcdefgh"], 120),
                "esg_score": random.integers(1, 100, 120),
            },
            ids,
        )
        self.company = pd.Series([ids[0], ids[0], *ids[2:]], ids)

    def rows(self):
        yield from self.years
        yield InterestRate(date=FIRST, name="overnight", rate=Decimal("0.05"))
        for id_, company in self.company.items():
            yield Security(security=id_, name=id_, exchange="XNYS", currency="USD", company=company)
            yield ShareRecord(date=FIRST, security=id_, shares=int(self.shares[id_]))
            if amount := Decimal(str(self.dividends[id_])):
                yield Action(ex_date=dt.date(2023, 6, 1), security=id_, action="dividend", amount=amount)
            for name, value in self.fields.loc[id_].items():
                yield Attribute(date=FIRST, security=id_, name=name, value=str(value))
        for number, weight in enumerate(("0.4", "0.2", "0.15", "0.15", "0.1")):
            yield PortfolioRow(effective=BASE, index="BASKET", security=f"S00{number}", weight=Decimal(weight))
        for text in map(preset_text, RECIPES):
            yield as_record(parse_methodology(text, "preset"), text)

    def facts(self):
        roster, volumes = "\n".join(self.closes), np.full(120, 1_000_000)
        millionths = (self.closes * 1e6).round().astype("int64")
        return MemoryFacts(
            self.rows(), [DayCloses(0, day, roster, row.to_numpy(), volumes) for day, row in millionths.iterrows()]
        )

    def caps(self, day=BASE):
        return self.closes.loc[day] * self.shares

    def volatility(self):
        return self.closes.loc[:BASE].pct_change().tail(252).std() * 252**0.5


@pytest.fixture(scope="module")
def market():
    return Generated()


@pytest.fixture(scope="module")
def run(market):
    facts = market.facts()
    return cache(lambda code: replay(facts, code).output)


@pytest.fixture
def weights(market, run):
    def on_the_base_date(code):
        shares = pd.Series(dict(run(code).holdings[0][1])).astype(float)
        return shared_out(shares * market.closes.loc[BASE, shares.index])

    return on_the_base_date


def shared_out(sizes, most=1.0):
    """In proportion, with the excess over `most` going to the others."""
    most, found = pd.Series(most, sizes.index), sizes / sizes.sum()
    for _ in sizes:
        full = found >= most
        found = most.where(full, sizes * (1 - most[full].sum()) / sizes[~full].sum())
    return found


def score(values):
    z = ((values - values.mean()) / values.std(ddof=0)).clip(-3, 3)
    return (1 + z).where(z >= 0, 1 / (1 - z))


def assert_same(found, expected):
    assert found.to_dict() == pytest.approx(expected.to_dict(), rel=1e-6)


def test_the_page_shows_the_keys_of_nine_presets():
    assert len(RECIPES) == 9
    for name, shown in RECIPES.items():
        assert read_document(shown, "page").values.items() <= read_document(preset_text(name), name).values.items()


def test_low_volatility(market, weights):
    assert_same(weights("LOWVOL"), shared_out(1 / market.volatility().nsmallest(50)))


def test_momentum(market, weights):
    returns = market.closes.loc[dt.date(2023, 11, 29)] / market.closes.loc[dt.date(2022, 12, 29)] - 1
    best = score(returns / market.volatility()).nlargest(50)
    assert_same(weights("MOMENTUM"), shared_out(best * market.caps()[best.index], 0.05))


def test_high_dividend(market, weights):
    yields = (market.dividends / market.closes.loc[BASE]).sort_values(ascending=False)
    best = yields[yields.between(0.005, 0.15)].groupby(market.fields.sector).head(5).head(30)
    assert max(Counter(market.fields.sector[best.index]).values()) == 5
    assert_same(weights("HIGHDIV"), shared_out(best, 0.04))


def test_esg_tilt(market, weights):
    scores = market.fields.esg_score[~market.fields.industry.isin(["tobacco", "weapons"])]
    plain = shared_out(market.caps()[scores.index])
    assert_same(weights("ESGTILT"), shared_out(plain * score(scores), (2 * plain).clip(upper=0.05)))
    assert (weights("ESGTILT") * scores).sum() > (plain * scores).sum()


def test_blue_chips(market, weights, run):
    largest = market.caps().groupby(market.company).sum().nlargest(50)
    assert_same(weights("BLUE50").groupby(market.company).sum(), shared_out(largest, 0.1))
    ranked = list(market.caps(MARCH).groupby(market.company).sum().sort_values(ascending=False).index)
    staying = [company for company in ranked[40:60] if company in largest]
    expected = list(dict.fromkeys([*ranked[:40], *staying, *ranked]))[:50]
    assert set(expected) != set(ranked[:50])
    assert set(market.company[run("BLUE50").reviews["2024-03"].outcome().securities]) == set(expected)


def test_capped_sector(market, weights):
    assert set(weights("TECHCAP").index) == set(market.fields.index[market.fields.sector == "Technology"])
    companies = weights("TECHCAP").groupby(market.company).sum()
    assert companies.max() <= 0.2 + 1e-9
    assert companies.nlargest(5).sum() <= 0.6 + 1e-9
    assert shared_out(market.caps()[weights("TECHCAP").index]).nlargest(5).sum() > 0.6


def test_equal_weight(weights, run):
    assert_same(weights("BLUE50-EW"), shared_out(weights("BLUE50") * 0 + 1))
    own, parent = (run(code).reviews["2024-03"].outcome() for code in ("BLUE50-EW", "BLUE50"))
    assert own.securities == parent.securities
    assert len(set(own.weights)) == 1


def test_client_basket(weights):
    assert list(weights("BASKET")) == pytest.approx([0.25, 0.25, 0.1875, 0.1875, 0.125])


def test_sixty_forty(market, run):
    stock = run("BLUE50").levels[TOTAL]
    published = {("BLUE50", TOTAL): {day: PublishedLevel(day, level, 0) for day, level in stock.items()}}
    facts = market.facts()
    found = replay(facts.with_levels(lambda: published, 10**6), "SIXTY40").output.levels[TOTAL]
    shares, cash, before = 600.0, 400.0, BASE
    for day in list(stock)[1:]:
        shares *= float(stock[day] / stock[before])
        cash *= 1 + 0.05 * (day - before).days / 360
        assert float(found[day]) == pytest.approx(shares + cash, rel=1e-9)
        if day == dt.date(2024, 3, 28):
            shares, cash = 0.6 * (shares + cash), 0.4 * (shares + cash)
        before = day
