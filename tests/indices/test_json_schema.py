import json
from io import StringIO

import pytest
from django.core.management import call_command
from jsonschema import Draft7Validator
from ruamel.yaml import YAML

from events.errors import Refusal
from indices.methodology.parsing import parse_methodology
from indices.presets import preset_files
from tests.support.installation import PROJECT
from tests.support.ledger import rules


@pytest.fixture(scope="module")
def validator():
    call_command("presets", "--schema", stdout=(out := StringIO()))
    Draft7Validator.check_schema(schema := json.loads(out.getvalue()))
    return Draft7Validator(schema)


def errors(validator, text, version="1.2"):
    """As an editor reads the file: with typed scalars, and dates as text."""
    values = json.loads(json.dumps(YAML(typ="safe", pure=True).load(f"%YAML {version}\n---\n{text}"), default=str))
    return [error.message for error in validator.iter_errors(values)]


def is_accepted(text):
    try:
        parse_methodology(text, "file")
    except Refusal:
        return False
    return True


def test_every_preset_and_case_is_valid(validator):
    paths = [*preset_files().values(), *(PROJECT / "tests/cases").rglob("*.yaml")]
    texts = {path: path.read_text() for path in paths if path.suffix == ".yaml"}
    found = {path: errors(validator, text) for path, text in texts.items()}
    assert len(found) > 80
    assert {path: own for path, own in found.items() if own} == {}


@pytest.mark.parametrize("version", ["1.1", "1.2"])
def test_what_users_write_is_valid(validator, version):
    text = rules(
        code="500",
        description="",
        times="{close_time: 17:05}",
        figures="{one: 1}",
        selection="{screens: [{field: country, in: [NO, 10]}, {field: float_cap, min: 1_000_000, max: 1.0e+12}]}",
        weighting="{scheme: equal, limits: [{max: 0.15}, {max: 15%}]}",
        checks="{max_move: 15%, max_fx_age: '3'}",
    )
    assert is_accepted(text)
    assert errors(validator, text, version) == []


@pytest.mark.parametrize(
    "keys",
    [
        {"wieghting": "{scheme: equal}"},
        {"kind": "bond"},
        {"calendar": None},
        {"returns": "[excess]"},
        {"currencies": "[]"},
        {"underlying": "A/price"},
        {"base": "{date: 4 March, value: 1000}"},
        {"weighting": "{scheme: equall}"},
        {"weighting": "{scheme: equal, cap: {max: 15}}"},
        {"weighting": "{scheme: equal, cap: {max: lots}}"},
        {"selection": "{screens: [{field: float_cap, minimum: 1}]}"},
        {"reviews": "[{months: [13], effective: third Friday}]"},
    ],
)
def test_a_mistake_is_not(validator, keys):
    assert not is_accepted(rules(**keys))
    assert errors(validator, rules(**keys))


def test_every_key_is_described(validator):
    def undescribed(schema):
        yield from (key for key, value in schema.get("properties", {}).items() if not value["description"])
        for inner in (*schema.get("properties", {}).values(), schema.get("items")):
            yield from undescribed(inner) if inner else ()

    assert [key for kind in validator.schema["allOf"] for key in undescribed(kind["then"])] == []
