import datetime as dt
import gc
import os
import re
import subprocess
import sys
from decimal import Decimal, localcontext
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import indexledger
from tests.support.installation import PROJECT
from tests.support.ledger import rules

DAYS = pd.to_datetime(["2024-01-02", "2024-01-03", "2024-01-04"])
RULES = {
    "code": "T",
    "name": "Two <b>",
    "kind": "equity",
    "base": {"date": DAYS[0], "value": 100},
    "currencies": ["USD"],
    "returns": ("price",),
    "calendar": "XNYS",
    "weighting": {"scheme": "price"},
}
CLOSES = pd.DataFrame({"A": [10, 11, 12.5], "B": [30, 33, 29.5]}, DAYS)
TIDY = CLOSES.rename_axis(index="date", columns="security").stack().rename("close").reset_index()
LEVELS = [100, 110, 105]  # 40, 44 and 42


def listed(*ids):
    return pd.DataFrame({"security": ids, "name": "N", "exchange": "XNYS", "currency": "USD"})


def run(methodology=RULES, **given):
    return indexledger.backtest(methodology, **{"securities": listed("A", "B"), "prices": CLOSES} | given)


@pytest.mark.parametrize(
    "given",
    [
        {"prices": TIDY.iloc[[5, 0, 3, 1, 4, 2, 2]]},
        {"prices": TIDY.set_index(["date", "security"]), "securities": listed("A", "B").set_index("security")},
        {"prices": TIDY.astype({"security": "category", "close": "Float64", "date": str})},
        {"prices": TIDY.rename(columns={"security": "Ticker", "close": "PX_LAST"})},
        {"prices": [CLOSES[["B"]], CLOSES[["A"]].reset_index(names="Date")], "shares": pd.DataFrame(), "fx": None},
        {"prices": CLOSES.tz_localize("Asia/Tokyo").iloc[::-1, ::-1]},
        {"prices": CLOSES.set_axis(DAYS.date).map(lambda close: Decimal(str(close)))},
        {"prices": CLOSES.set_axis([7, 10], axis=1), "securities": listed(7.0, 10.0)},
        {"prices": CLOSES.set_axis(["DAY", "NA"], axis=1), "securities": listed("DAY", "NA")},
        {"prices": CLOSES.reset_index()},
        {"prices": CLOSES.rename_axis("dt")},
        {"prices": CLOSES.assign(date=DAYS).reset_index(drop=True)},
        {"methodology": RULES | {"base": {"date": DAYS.values[0], "value": 100}}},
    ],
)
def test_frames_of_any_shape_give_the_same_levels(given):
    pd.testing.assert_frame_equal(
        run(**given).levels, pd.DataFrame({"USD/price": LEVELS}, DAYS.rename("date"), dtype=float)
    )


@pytest.mark.parametrize(
    ("given", "words", "last"),
    [
        ({"prices": CLOSES.assign(C=1.0), "skip_unknown": True}, "prices: 3 rows skipped", 105),
        ({"prices": CLOSES.replace(30, np.nan)}, "no close by then: B", 125),  # A alone, from 10 to 12.5
    ],
)
def test_what_is_left_out_is_warned_of(given, words, last):
    with pytest.warns(UserWarning, match=words):
        result = run(**given)
    assert result.levels["USD/price"].iloc[-1] == last
    assert words in result.findings["message"][0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"prices": CLOSES.astype("float32")}, "prices, column close: it holds floats of under 64 bits"),
        ({"prices": CLOSES.astype({"B": "Float32"})}, "under 64 bits"),
        ({"prices": CLOSES.tz_localize("Asia/Tokyo").tz_convert("UTC")}, "2024-01-01 15:00:00+00:00, which has a time"),
        ({"prices": CLOSES.set_axis(DAYS.tz_localize("Asia/Tokyo").tz_convert("UTC").astype(str))}, "tz_convert"),
        ({"prices": CLOSES.replace(33, -33)}, "prices, row 1, column B: '-33' must be above zero"),
        ({"prices": CLOSES.replace(33, 0)}, "prices, row 1, column B: '0' must be above zero"),
        ({"prices": CLOSES.replace(33, np.inf)}, "prices, row 1, column B: 'inf' is not a number"),
        ({"prices": CLOSES.replace(33, 1e15)}, "is too large"),
        ({"prices": CLOSES > 0}, "'TRUE' is not a number"),
        ({"prices": CLOSES.set_axis([DAYS[0], pd.NaT, DAYS[2]])}, "prices, row 1, column date: is empty"),
        ({"prices": pd.concat([TIDY, TIDY[:1].assign(close=9)])}, "row 6: A closed at 9 on 2024-01-02 contradicts"),
        ({"prices": CLOSES.set_axis(["A", "A"], axis=1)}, "contradicts"),
        ({"prices": CLOSES.assign(C=1)}, "'C' is not a recorded security: add it to securities, or pass skip_unknown"),
        ({"prices": CLOSES.set_axis([7, 10], axis=1), "securities": listed("07", "10")}, "'7' is not a recorded"),
        ({"prices": pd.concat({"Close": CLOSES}, axis=1)}, "several levels"),
        ({"prices": TIDY.drop(columns="close")}, "lack close"),
        ({"prices": "absent.csv"}, "absent.csv: no such file"),
        ({"securities": listed("A", None)}, "securities, row 1, column security: is empty"),
        ({"shares": TIDY.rename(columns={"close": "shares"})}, "shares, row 4, column shares: '12.5' is not a whole"),
        ({"methodology": RULES | {"wieghting": {}}}, "rules: wieghting: unknown key. Did you mean weighting?"),
        ({"methodology": RULES | {"weighting": {"scheme": "market_cap"}}}, "share"),
        ({"methodology": [RULES, RULES | {"code": "U"}]}, "with index=. The rules are of T, U."),
        ({"through": "soon"}, "through='soon' is not a date"),
    ],
)
def test_a_fault_is_named(given, words):
    with pytest.raises(indexledger.BacktestError, match=re.escape(words)):
        run(**given)
    assert gc.isenabled()


def test_a_wrong_keyword_or_type_is_a_type_error():
    with pytest.raises(TypeError, match=r"no keyword price\. Did you mean prices\?"):
        run(price=CLOSES)
    with pytest.raises(TypeError, match="prices must be a DataFrame"):
        run(prices=CLOSES["A"])


def test_a_result_carries_a_missing_close_and_says_so():
    result = run(prices=CLOSES.replace(33, np.nan))
    assert result.levels["USD/price"].tolist() == [100, 102.5, 105]
    assert result.weights["A"].tolist() == pytest.approx([10 / 40, 11 / 41, 12.5 / 42])
    assert result.findings.query("holds")[["date", "check"]].values.tolist() == [[DAYS[1], "max_missing"]]
    assert result.statistics.at["USD/price", "total_return"] == pytest.approx(0.05)
    page = result._repr_html_()
    assert "Two &lt;b&gt;" in page and "5.00%" in page and "1 would hold" in page
    [line] = ElementTree.fromstring(re.search("<svg.*</svg>", page)[0]).findall("{*}polyline")
    assert line.get("points") == "64.0,250.0 372.0,131.0 680.0,12.0"  # on an axis from 100 to 105


def test_reviews_say_who_is_in_and_why():
    ranked = {
        "selection": {"rank": {"by": "market_cap", "count": 1}},
        "reviews": [{"months": [1], "select": "first Wednesday", "effective": "first Wednesday"}],
    }
    shares = pd.DataFrame({"date": DAYS[[0, 0, 1]], "security": ["A", "B", "A"], "shares": [1, 1, 9]})
    last = run(RULES | ranked, shares=shares).reviews.query("review == '2024-01'")
    assert last[["effective", "security", "outcome", "weight"]].values.tolist() == [
        [DAYS[1], "A", "added", 1],
        [DAYS[1], "B", "removed", 0],
    ]


def test_an_index_is_built_on_another():
    twice = {key: RULES[key] for key in ("name", "base", "currencies", "returns", "calendar")}
    twice |= {"code": "U", "kind": "overlay", "underlying": "T/price", "overlay": {"type": "leveraged", "factor": 2}}
    assert run([twice, RULES]).levels["USD/price"].tolist() == pytest.approx([100, 120, 120 * (1 - 2 * 5 / 110)])
    assert run([twice, RULES], index="T", through=dt.date(2024, 1, 3)).levels["USD/price"].tolist() == LEVELS[:2]


def test_floats_give_the_digits_that_the_command_publishes(ledger, tmp_path):
    """Among them are halves of a millionth, which binary rounding would take either way."""
    days, random = pd.bdate_range("2024-01-02", periods=9, name="date"), np.random.default_rng(1)
    halves = (random.integers(10**7, 2 * 10**7, 9) * 10 + 5) / 10**7
    closes = pd.DataFrame(
        {"A": halves, "B": random.uniform(0.01, 0.02, 9).round(12), "C": random.uniform(3, 4, 9)}, days
    )
    (path := tmp_path / "t.yaml").write_text(rules(base="{date: 2024-01-02, value: 100}", weighting="{scheme: price}"))
    ledger.record(securities=listed(*closes).to_csv(index=False), prices=closes.to_csv())
    ledger.run("record", path)
    ledger.run("calculate")
    with localcontext(prec=3), pytest.warns(UserWarning) as doubts:
        result = run(path, securities=listed(*closes), prices=closes, exact=True)
    published = ledger.run("levels", "T", "--full-precision").rows
    assert [str(level) for level in result.levels["USD/price"]] == [row["level"] for row in published]
    assert "kept to six decimals" in str(doubts[0].message)
    assert result.findings.query("check == 'input'")["message"].tolist() == [str(one.message) for one in doubts]


def test_the_readme_runs_without_django_and_leaves_no_file(tmp_path):
    example = re.search(r"```python\n(.*?)```", (PROJECT / "README.md").read_text(), re.DOTALL)[1]
    assert len(example.splitlines()) == 5
    script = f"{example}\nimport sys; assert 'django' not in sys.modules"
    environment = {"PYTHONPATH": str(PROJECT), "HOME": str(tmp_path), "TMPDIR": str(tmp_path), "PATH": os.defpath}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr, list(tmp_path.iterdir())) == (0, "", [])
    assert re.findall(r"\d+\.\d+", done.stdout) == ["100.0", "110.0", "105.0"]
