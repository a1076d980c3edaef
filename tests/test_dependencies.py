"""The wheel takes ranges, from pyproject.toml. The requirements files pin what is tested."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support.installation import PROJECT

WHEEL = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
FILES = sorted({path.name for path in PROJECT.glob("requirements*.txt")} - {"requirements-dev.txt"})


def by_name(lines):
    found = [Requirement(line) for line in lines if line.strip() and not line.startswith("#")]
    return {(one.name, *sorted(one.extras)): one.specifier for one in found}


def test_each_extra_has_a_file():
    assert set(FILES) == {"requirements.txt", *(f"requirements-{name}.txt" for name in WHEEL["optional-dependencies"])}


@pytest.mark.parametrize("file", FILES)
def test_each_pin_lies_in_the_wheels_range(file):
    extra = file.removesuffix(".txt").partition("-")[2]
    ranges = by_name(WHEEL["optional-dependencies"][extra] if extra else WHEEL["dependencies"])
    pins = by_name((PROJECT / file).read_text().splitlines())
    assert ranges.keys() == pins.keys()
    for name, [pin] in pins.items():
        assert pin.operator == "==", name
        assert pin.version in ranges[name], name
        assert {bound.operator for bound in ranges[name]} in ({">="}, {">=", "<"}), name
