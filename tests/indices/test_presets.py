"""Each preset's header says what data it needs."""

import re

import pytest

from events.schemas.market import Security
from indices.calendars import library_knows
from indices.methodology.derived import Futures, Overlay
from indices.methodology.equity import Equity
from indices.methodology.formulas import LIQUIDITY_FIELDS
from indices.methodology.parsing import parse_methodology
from indices.methodology.selection import CALCULATED_FIELDS
from indices.presets import preset_files, preset_text


def read_by(rules):
    kinds, fields, uses = set(), set(rules.uses.fields), rules.uses
    if isinstance(rules, Equity):
        if wanted := rules.candidates:
            measures = [*wanted.screens, *(one for part in wanted.score for one in part.mean_of)]
            fields |= {wanted.compare_by, *(measure.field for measure in measures)}
        conditions = {"shares": uses.shares, "taxes": uses.tax_tables, "members": rules.committee}
        conditions["portfolios"] = rules.is_supplied
        kinds |= {"securities", "prices", "actions", "fx", *(kind for kind, holds in conditions.items() if holds)}
    if isinstance(rules, Futures):
        kinds |= {"settlements", "production"}
    converts = isinstance(rules, Overlay) and rules.overlay.type in {"hedged", "fair_value"}
    conditions = {
        "fx": converts or len(rules.currencies) > 1,
        "rates": rules.interest_rates(),
        "attributes": fields - {*CALCULATED_FIELDS, *Security.columns()},
        "sessions": rules.skip_when_closed and not library_knows(rules.skip_when_closed),
    }
    kinds |= {kind for kind, holds in conditions.items() if holds}
    columns = {"volume": fields & set(LIQUIDITY_FIELDS), "iwf": uses.iwf}
    found = {
        "kinds": kinds,
        "fields": fields - set(CALCULATED_FIELDS) | {name for name, holds in columns.items() if holds},
        "fx sources": set(rules.fx_sources.values()) if "fx" in kinds else set(),
        "rates": set(rules.interest_rates()),
        "indices": rules.built_on(),
    }
    return {name: values for name, values in found.items() if values}


@pytest.mark.parametrize("name", [name for name, path in preset_files().items() if path.suffix == ".yaml"])
def test_the_header_lists_what_the_rules_read(name):
    text = preset_text(name)
    lines = re.findall(r"(?m)^#   ([a-z ]+): (.*)", text.partition("# Data that it needs:\n")[2])
    assert {key: set(values.split(", ")) for key, values in lines} == read_by(parse_methodology(text, name))


def test_the_2022_composite_and_its_equity_half_are_reviewed_together():
    blend, half, older = (
        parse_methodology(preset_text(f"agribusiness-{name}"), name)
        for name in ("composite-2022", "equity", "composite-2008")
    )
    assert blend.reviews == half.reviews
    assert (half.reviews[0].months, older.reviews[0].months, older.built_on()) == ([5, 11], [11], set())
    assert blend.returns == ["price", "total", "net"]
