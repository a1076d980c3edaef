import pytest

from events import log
from indices.methodology.parsing import parse_methodology
from indices.presets import preset_files
from tests.support.ledger import SECURITIES, rules


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rules(calender="XNYS"), "line 9: calender: unknown key. Did you mean calendar?"),
        (
            rules(weighting="\n  scheme: equal\n  cap: {maks: 5%}"),
            "line 10: weighting.cap.maks: unknown key. Did you mean max?",
        ),
        (
            rules(reviews="\n  - months: [3]\n    effective: third Fryday"),
            "line 11: reviews.effective: 'third Fryday' is not a date",
        ),
        (
            rules(reviews="[{months: [3], weigh: fourth Friday, effective: first Friday}]"),
            "falls after the effective date",
        ),
        (
            rules(reviews="[{months: [13], effective: first Friday}]"),
            "line 9: reviews.months: should be less than or equal to 12",
        ),
        (rules(weighting="{scheme: equal, groups: {by: country, weights: {US: 50%, NO: 40%}}}"), "add up to 90%"),
        (rules(weighting="{scheme: equal, cap: {max: 10}}"), "Write 15% or 0.15"),
        (rules(weighting="{scheme: equl}"), "'price' or 'supplied', not 'equl'"),
        (
            rules(selection="\n  screens:\n    - {field: contry, in: [US]}"),
            "line 11: selection.screens.field: no security has the field 'contry'. Did you mean country?",
        ),
        (rules(selection="{screens: [{field: daily_value, min: 1}]}"), "needs months"),
        (rules(base="{date: 2024-03-04}"), "line 4: base: needs a value"),
        (rules(calendar=None), "calendar: is missing"),
        (rules() + "name: Again", "line 9: name is given twice"),
        (rules(currencies="[USD"), "not valid YAML"),
        (rules(effective="2024-04-01"), "has no earlier version"),
        (rules(parent="T"), "cycle: T is built on T"),
        (
            rules(
                a="&a [x, x, x, x, x, x, x, x, x, x]",
                **{b: f"&{b} [{f'*{a}, ' * 10}]" for a, b in zip("abcdefg", "bcdefgh", strict=True)},
            ),
            "aliases",
        ),
    ],
)
def test_a_mistake_is_reported_with_its_line_before_anything_is_recorded(ledger, text, message):
    assert message in ledger.refusal("record", ledger.files(securities=SECURITIES, t=text))
    assert log.head().position == 0


def test_norway_is_text_and_decimals_are_exact():
    parsed = parse_methodology(rules(selection="{screens: [{field: country, in: [NO]}, {field: x, min: 0.1}]}"), "t")
    assert parsed.selection.screens[0].among == ["NO"]
    assert str(parsed.selection.screens[1].min) == "0.1"


def test_comments_and_spelling_do_not_make_a_new_version(ledger):
    ledger.record(t=rules(weighting="{scheme: equal, cap: {max: 50%}}"))
    assert "1 repeated" in ledger.record(t="# again\n" + rules(weighting="{scheme: equal, cap: {max: 0.50}}")).out


def test_every_preset_records_as_printed(ledger, tmp_path):
    (folder := tmp_path / "presets").mkdir()
    for name, path in preset_files().items():
        (folder / path.name).write_text(text := ledger.run("presets", name).out)
        assert path.suffix == ".csv" or "no provider's document" in text or "This is not" in text
    ledger.run("record", folder)
    taxes = {row["country"]: row["rate"] for row in ledger.run("facts", "taxes").rows}
    assert (len(taxes), taxes["DE"], taxes["NO"], "IL" in taxes) == (41, "0.26375", "0.25", False)
