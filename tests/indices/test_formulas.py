"""The formula language: what a formula means, and where a mistake is said to be."""

import re
from decimal import Decimal, localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.engine.errors import CalculationError
from calculations.engine.figures.formulas import Formulas
from calculations.engine.reviews.screens import as_text
from events.numbers import EXACT
from indices.methodology.formulas import BadFormula, parse_formula
from tests.support.ledger import SECURITIES, closes, rules

FIELDS = {"x": (Decimal(1), Decimal(3), None), "same": (Decimal(7),) * 3, "gap": (None,) * 3, "word": ("Oil",) * 3}


class Inputs:
    population = "ABC"

    def named(self, securities, name):
        return [FIELDS.get(name, FIELDS["gap"])[self.population.index(security)] for security in securities]

    def of_history(self, securities, function, *window):
        return [None] * len(securities)


def value(text):
    return Formulas(Inputs()).values(parse_formula(text), "A")[0]


MEANINGS = {
    "1 + 2 * 3": 7,
    "8 - 3 - 2": 3,
    "8 / 4 / 2": 1,
    "2 ** 3 ** 2": 512,
    "-2 ** 2": -4,
    "2 ** -1": "0.5",
    "2 * -x": -2,
    "50% * 1_000": 500,
    "not 1 > 2": 1,
    "not 0 and 0": 0,
    "1 or 1 and 0": 1,
    "1 < 3 < 2": 0,
    "1 + 1 if 0 else 2 + 3": 5,
    "1 if 1 else 2 if 0 else 3": 1,
    "clip(9, -3, 3) + min(4, 2, 3) + max(1, 5) + abs(-2) + sqrt(9) + ln(1)": 15,
    "word == 'Oil'": 1,
    'word != "oil"': 1,
    "x == '1.0'": 1,
    "coalesce(gap, 1 / 0, 0, 5)": 0,
    "2 if x else gap": 2,
    "zscore(x)": -1,
    "zscore(same)": 0,
    "share(x)": "0.25",
}
NO_VALUE = ["gap + 1", "gap == gap", "not gap", "min(gap, 1)", "1 if gap else 1", "1 / 0", "0 / 0", "sqrt(-1)", "ln(0)"]
NO_VALUE += ["(-8) ** 0.5", "0 ** -1", "9 ** 9 ** 9", "zscore(gap)", "share(x - 2)"]


def test_what_formulas_mean():
    assert {text: value(text) for text in MEANINGS} == {text: Decimal(number) for text, number in MEANINGS.items()}
    assert [text for text in NO_VALUE if value(text) is not None] == []
    assert "needs a number for A, and has 'Oil'" in str(value("word + 1"))


ATOMS = st.sampled_from(["0", "1", "9", "0.5", "1e18", "1e-18", "9**60", "0.1**90", "x", "same", "gap", "word", "'a'"])
SHAPES = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "**", "<", "==", "and", "or")]
SHAPES += [f"{name}({{}})" for name in ("-", "not ", "sqrt", "ln", "zscore", "share", "volatility", "price_return")]
SHAPES += ["({} if {} else {})", "clip({}, {}, {})", "coalesce({}, {})"]
FORMULAS = st.recursive(ATOMS, lambda part: st.builds(str.format, st.sampled_from(SHAPES), part, part, part))


@settings(max_examples=50, deadline=None, derandomize=True)
@given(FORMULAS | st.text("019.e%_x+-*/<=(),' é²٣", max_size=12))
def test_any_text_is_refused_or_has_a_value_to_report(text):
    try:
        found = value(text)
    except BadFormula as mistake:
        assert 0 <= mistake.at <= len(text)
    else:
        with localcontext(EXACT):
            assert isinstance(found, CalculationError) or isinstance(as_text(found), str)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 900 + "1" + ")" * 900,
        "-" * 1900 + "1",
        "not " * 400 + "1",
        "1" + "**1" * 600,
        "1" + "+1" * 900,
        "1 if 1 else " * 150 + "1",
        "(1<" * 14 + "1" + "<1)" * 14,
        "1" * 2001,
        "1e" + "9" * 100,
        "volatility(1e17)",
    ],
    ids=lambda text: text[:12],
)
def test_size_and_depth_are_bounded(text):
    with pytest.raises(BadFormula):
        parse_formula(text)


@pytest.mark.parametrize(
    "scalar",
    [
        "1 + oops",
        "1 + oops(2)",
        "1 + 2 oops",
        '"1 + oops"',
        "'1 + oops'",
        "'country == ''US'' and oops'",
        r'"country == \"US\" and oops"',
        "1 +\n    2 + oops",
        ">\n    1 +\n    2 + oops",
        ">- # 1 + 2\n    1 +\n\n      2 + oops",
        "|\n    1 +\n    2 + oops",
        '"1 +\\n 2 + oops"',
    ],
)
def test_a_mistake_has_its_line_and_column(ledger, scalar):
    text = rules(figures=f"\n  score: {scalar}")
    [(line, column)] = [(at, own.index("oops") + 1) for at, own in enumerate(text.split("\n"), 1) if "oops" in own]
    said = ledger.refusal("record", ledger.files(securities=SECURITIES, t=text))
    assert re.search(rf"line {line}, column {column}\b", said), said


@pytest.mark.parametrize(("step", "count"), [("f{0}", 99), ("f{0} / f{0}", 49), ("zscore(f{0})", 49)])
def test_the_longest_chains_of_figures_are_worked_out(ledger, step, count):
    figures = "\n  f0: float_cap" + "".join(f"\n  f{at + 1}: {step.format(at)}" for at in range(count))
    text = rules(figures=figures, selection=f"{{rank: {{by: f{count}, count: 1}}}}")
    ledger.start(t=text, members=None, prices=closes(d04=(100, 10, 10), d05=(110, 10, 10)))
    assert ledger.calculated() == [1000, 1100]
