"""Every key of a methodology must show in its document: change any one, and the words change."""

import datetime as dt
from contextlib import suppress
from decimal import Decimal
from typing import Literal, get_args, get_origin

from pydantic import ValidationError

from governance.documents.methodology import sections_of
from governance.documents.words import on_day
from indices.methodology.formulas import BadFormula
from indices.methodology.parsing import parse_methodology
from indices.methodology.values import Section
from indices.methodology.versions import KINDS
from indices.presets import preset_files, preset_text
from tests.support.ledger import rules

LEFT_OUT = {"Methodology.effective": "the list of versions gives it", "Methodology.kind": "it chooses the sections"}
RARE = [
    rules(
        base="{date: 2024-03-04, value: 1000, values: {USD/net: 5}}",
        first_value_date="2024-01-02",
        launch_date="2024-06-03",
        returns="[price, net]",
        fx_sources="{USD: WM}",
        skip_when_closed="XLON",
        tickers="{USD/price: {vendor: TT}}",
        notice_days="{min: 2, max: 5}",
        recalculation="{hold_above_bp: 5, restate_within_days: 2}",
        weekly_update="Monday",
        dividends="{tax_table: x, pay_date_countries: [JP]}",
        selection="{universe: {members_of: U}, always: [A], vacancies: next_ranked, screens: [{field: weekly_value, "
        "months: 3, min: 1000, max: 9000, buffer: 20%}, {field: sector, not_in: [Oil]}], rank: {by: daily_value, "
        "months: 6, count: 5, per: country, enter: 4, stay: 6, at_most: {count: 2, per: sector}}}",
        reviews="[{months: [3], select: first Friday, effective: third Friday, postpone_when_disrupted: 20%, "
        "rank: {enter: 3, stay: 7}}]",
        weighting="{scheme: float_cap, cap: {max: 20%, by: company, when_above: 24%, top: {count: 3, total: 50%}}}",
    ),
    rules(weighting="{scheme: equal, limits: [{by: country, only: [CN], min: 1%, max: 10%}]}"),
    rules(base="{date: 2024-03-04, divisor: 7}", parent="P"),
    rules(
        kind="blend",
        returns="[excess, net]",
        reset="daily",
        components="[{weight: 2, excess: A/excess, net: A/net}, {weight: -1, cash: R}]",
    ),
    rules(kind="overlay", underlying="A/price", overlay="{type: leveraged, factor: -1, rate: R, borrow: B}"),
    rules(kind="overlay", underlying="A/price", overlay="{type: decrement, percent: 5%, days_in_year: 360}"),
    rules(kind="overlay", underlying="A/price", overlay="{type: decrement, points: 50}"),
]


def name_of(model, key):
    return f"{next(one for one in reversed(model.__mro__) if key in getattr(one, 'model_fields', ())).__name__}.{key}"


def keys_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        for key, field in annotation.model_fields.items():
            yield name_of(annotation, key)
            yield from keys_in(field.annotation)
    for inner in get_args(annotation):
        yield from keys_in(inner)


def variants(value, annotation=None):
    """The value with one thing changed, and the keys on the way to it."""
    match value:
        case Section():
            for key, field in type(value).model_fields.items():
                if (name := name_of(type(value), key)) not in LEFT_OUT:
                    for keys, other in variants(getattr(value, key), field.annotation):
                        yield {name, *keys}, value.model_copy(update={key: other})
                    if getattr(value, key) and field.default is None:
                        yield {name}, value.model_copy(update={key: None})
        case list() if value and isinstance(value[0], Section):
            for at, one in enumerate(value):
                yield from ((keys, [*value[:at], other, *value[at + 1 :]]) for keys, other in variants(one))
        case list() if value:
            yield set(), [*value, value[0]]
        case dict() if value:
            yield set(), dict(list(value.items())[1:])
        case bool():
            yield set(), not value
        case int() | Decimal():
            yield set(), value + 1
        case dt.date():
            yield set(), value - dt.timedelta(1)
        case dt.time():
            yield set(), dt.time(1, 2)
        case str() if get_origin(annotation) is Literal:
            yield from ((set(), other) for other in get_args(annotation) if other != value)
        case str():
            yield set(), value + "1"


def test_every_key_shows_in_the_document():
    presets = [preset_text(name) for name, path in preset_files().items() if path.suffix == ".yaml"]
    unsaid = {key for model in KINDS.values() for key in keys_in(model)} - LEFT_OUT.keys()
    assert len(unsaid) > 130
    for text in (*RARE, *presets):
        said = sections_of(own := parse_methodology(text, "rules"))
        assert "None" not in str(said)
        for keys, other in variants(own):
            with suppress(ValidationError, BadFormula):  # not every change gives valid rules
                if keys & unsaid and sections_of(other) != said:
                    unsaid -= keys
    assert unsaid == set()


def test_sentences_give_the_rules_own_numbers():
    said = sections_of(parse_methodology(RARE[0], "rules"))
    assert (
        "- Its average weekly value traded over the last 3 months is at least USD 1,000 (USD 800 for a current member) "
        "and at most USD 9,000."
    ) in said["Members"]
    assert "each company is capped at 20%, if any is above 24%." in said["Weights"][1]
    assert on_day("7 business days before") == "7 business days before the effective date"
    assert on_day("Monday after second Wednesday") == "on the Monday after the second Wednesday"
