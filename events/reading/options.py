"""Answers to what a file leaves open, and how its columns map onto a kind's."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from events.errors import Refusal
from events.numbers import number_or_none
from events.reading.values.cells import bare

REPEATED = ("column", "set", "where", "scale")
_EXAMPLES = {"column": "close=PRC", "set": "currency=USD", "scale": "rate=0.01"}


@lru_cache(10_000)
def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", bare(cell)).strip().casefold()


class Condition(NamedTuple):
    heading: str
    values: frozenset[str]
    is_wanted: bool

    def holds(self, cell: str) -> bool:
        return (_folded(cell) in self.values) == self.is_wanted

    def nearly_names(self, cell: str) -> bool:
        """`EQ.` is not `EQ`, but may be meant for it."""
        return _folded(cell) not in self.values and _folded(cell).strip(".,;:'\"*_ ") in self.values - {""}


def _pairs(option: str, texts: Iterable[str]) -> dict[str, str]:
    """A later one replaces an earlier, so that an option can overrule a feed."""
    pairs = [text.partition("=") for text in texts]
    for name, sign, value in pairs:
        if not (name.strip() and sign):
            raise Refusal(f"--{option} {name}{sign}{value} must look like {_EXAMPLES[option]}.")
    return {name.strip().lower(): value.strip() for name, _, value in pairs}


@dataclass(frozen=True)
class ReadOptions:
    kind: str | None = None
    security: str | None = None
    source: str | None = None
    base: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_unknown: bool = False
    may_be_empty: bool = False
    column: tuple[str, ...] = ()
    set: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    scale: tuple[str, ...] = ()
    feed: str | None = None

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> "ReadOptions":
        given = {field.name: values[field.name] for field in fields(cls) if values.get(field.name)}
        if "base" in given:
            given["base"] = given["base"].upper()
        return cls(**given | {name: tuple(given.get(name, ())) for name in REPEATED})

    @cached_property
    def headings(self) -> dict[str, str]:
        """The file's heading for some columns of the kind. An empty one says that the file has no such column."""
        return _pairs("column", self.column)

    @cached_property
    def constants(self) -> dict[str, str]:
        return _pairs("set", self.set)

    @cached_property
    def factors(self) -> dict[str, Decimal]:
        found = {}
        for name, text in _pairs("scale", self.scale).items():
            if not (factor := number_or_none(text)):
                raise Refusal(f"--scale {name}={text} needs a number other than 0, as in {_EXAMPLES['scale']}.")
            found[name] = factor
        return found

    @cached_property
    def conditions(self) -> list[Condition]:
        found = []
        for text in self.where:
            if not (parts := re.fullmatch(r"(.+?)(!?=)(.*)", text, re.DOTALL)):
                raise Refusal(f"--where {text} must look like SERIES=EQ, SERIES=EQ,BE or Date!=.")
            values = frozenset(map(_folded, parts[3].split(",")))
            found.append(Condition(parts[1].strip(), values, parts[2] == "="))
        return found

    @property
    def columns_named(self) -> list[str]:
        return [*self.headings, *self.constants, *self.factors]

    def over(self, saved: "ReadOptions") -> "ReadOptions":
        """These, and a feed's where these say nothing."""
        merged = {field.name: getattr(self, field.name) or getattr(saved, field.name) for field in fields(self)}
        return replace(self, **merged | {name: (*getattr(saved, name), *getattr(self, name)) for name in REPEATED})
