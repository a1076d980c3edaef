import pytest

from indices.presets import preset_files, preset_text
from tests.support.ledger import SECURITIES, closes, rules

PRICES = closes(d04=(100, 50, 20), d05=(101, 51, 21))
BIG = "{screens: [{field: float_cap, min: 90_000}]}"


def draft(ledger, text):
    return ledger.files(draft=text) / "draft.yaml"


def report(ledger, text):
    result = ledger.attempt("needs", draft(ledger, text))
    assert not result.ok
    return result.out


def test_every_lack_is_listed_at_once_and_a_back_test_says_the_same(ledger):
    ledger.record(
        securities=SECURITIES.replace("C,Cedar,XNYS,USD,US", "C,Cedar,XETR,EUR,DE"),
        prices=PRICES,
        actions="ex_date,security,action,amount\n2024-03-05,A,dividend,1\n2024-03-05,C,dividend,1",
    )
    text = rules(
        returns="[net]",
        fx_sources="{USD: fix}",
        skip_when_closed="MOON",
        figures="{score: 'quality / volatility(3)'}",
        selection="{screens: [{field: daily_value, months: 1, min: 5}], rank: {by: score, count: 2}}",
    )
    found = report(ledger, text)
    for words in (
        "sessions: The calendar MOON is not known for 2024",
        "shares: No share count on or before 2024-03-04 for A, B, C",
        "field: No security has quality",
        "volatility(3) on 2024-03-04 needs closes from 2024-02-28",
        "daily_value(1) needs volume from 2024-02-05 to 2024-03-04",
        "no EUR/USD FX rate from the source fix",
        "taxes: No withholding tax rate for DE",
        "taxes: No withholding tax rate for US",
    ):
        assert words in found
    assert found.partition("Lacks")[2].strip() in ledger.refusal("backtest", draft(ledger, text))


def test_screens_tell_no_value_from_failing(ledger):
    ledger.record(
        securities=SECURITIES, prices=PRICES, shares="date,security,shares\n2024-03-04,A,1000\n2024-03-04,B,9"
    )
    found = ledger.run("needs", draft(ledger, rules(selection=BIG))).out
    assert found.splitlines() == [
        "T can run.",
        "Runs without shares: No share count on or before 2024-03-04 for C.",
        "On 2024-03-04, the screen float_cap at least 90000: of 3, 1 with no value, 1 failing; 1 left.",
    ]


def test_a_blend_lacks_its_components_and_its_rate(ledger):
    ledger.start(prices=PRICES)
    parts = "[{weight: 30%, price: T/price}, {weight: 30%, price: U/price}, {weight: 20%, price: BONDS}, "
    found = report(ledger, rules("MIX", kind="blend", components=parts + "{weight: 20%, cash: SOFR}]"))
    for words in ("Calculate T", "There is no index U", "BONDS is not a recorded security", "no rate SOFR"):
        assert words in found.partition("Lacks")[2]


def test_futures_lack_contracts_and_weights(ledger):
    found = report(ledger, rules(kind="futures", returns="[excess]", contracts="{corn: HHKKNNUUZZZH}"))
    assert "No price of corn 2024-05 by 2024-03-04" in found
    assert "No weight of corn for 2024" in found


def test_a_hedge_lacks_its_forwards(ledger):
    fx = "date,base,quote,rate\n2024-03-04,EUR,USD,1.1"
    ledger.start(prices=PRICES, fx=fx)
    text = rules("H", kind="overlay", currencies="[EUR]", underlying="T/price", overlay="{type: hedged}")
    assert "USD/EUR 1M forward rate" in report(ledger, text)


def test_a_basket_lacks_its_portfolio(ledger):
    ledger.record(securities=SECURITIES, prices=PRICES)
    assert "Lacks portfolios" in report(ledger, rules(weighting="{scheme: supplied}"))


def test_an_index_that_is_built_on_itself_is_not_surveyed(ledger):
    assert "cycle" in report(ledger, rules(parent="T"))


def test_every_preset_gets_a_report_from_an_empty_log(ledger):
    for name in (name for name, path in preset_files().items() if path.suffix == ".yaml"):
        assert "Lacks" in report(ledger, preset_text(name)), name


def test_the_browser_shows_the_report(ledger, office):
    ledger.start(prices=PRICES)
    ledger.run("calculate")
    text = rules(returns="[price]", currencies="[USD, EUR, JPY]")
    page, _ = office.propose(
        office.committee[0], "/admin/decide/methodology/?index=T", text=text, effective="2024-03-06"
    )
    assert "Lacks fx: There is no USD/JPY" in page


@pytest.mark.parametrize("selection", [BIG, "{rank: {by: market_cap, count: 2}}"])
def test_calculate_names_missing_share_counts(ledger, selection):
    ledger.record(securities=SECURITIES, prices=PRICES, t=rules(selection=selection))
    result = ledger.attempt("calculate")
    assert "no share count for 3 of them" in result.out + result.err


def test_a_formula_in_place_of_a_name_gets_a_hint(ledger):
    ledger.record(securities=SECURITIES, prices=PRICES)
    assert "name it under figures" in report(ledger, rules(selection="{rank: {by: volatility(60), count: 2}}"))


def test_calculate_says_why_a_review_or_a_sub_index_has_nobody(ledger):
    reviews = "[{months: [3], select: first Tuesday, effective: first Wednesday}]"
    equal = "{scheme: equal}"
    ledger.start(
        shares=None,
        prices=closes(d04=(100, 50), d05=(100, 50), d06=(100, 50), d07=(100, 50)),
        t=rules(weighting=equal, selection=BIG, reviews=reviews),
        u=rules("U", weighting=equal),
        v=rules("V", parent="U", selection=BIG),
    )
    result = ledger.attempt("calculate")
    for start in ("the review chose none", "passes the screens of V"):
        assert "no share count for 2 of them" in (result.out + result.err).partition(start)[2].splitlines()[0]
