"""A header's cells, and what each holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from events.reading.options import Condition
from events.reading.synonyms import UNITS
from events.reading.values import numbers

ALIAS = "symbol"  # beside an ISIN, in case that is unknown


class Unclear(Exception):
    """The row is a header, but its meaning needs the user's word."""


class Heading(NamedTuple):
    text: str
    key: str
    power: int = 0
    sign: str = ""  # a currency that it names


@dataclass
class Layout:
    """A wide table has `spread`: for each security or pair, the cells that hold its columns."""

    kind: str
    headings: list[Heading]
    cells: dict[str, int]
    fixed: dict[str, str] = field(default_factory=dict)
    spread: list[tuple[dict[str, str], dict[str, int]]] = field(default_factory=list)
    header_rows: int = 1
    conditions: list[tuple[int, Condition]] = field(default_factory=list)  # each with the cell that it tests
    warnings: list[str] = field(default_factory=list)

    @property
    def unused(self) -> list[int]:
        used = {*self.cells.values(), *(at for _, cells in self.spread for at in cells.values())}
        used |= {at for at, _ in self.conditions}
        return [at for at, heading in enumerate(self.headings) if at not in used and heading.text]


def squashed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.lower())


def heading(cell: str) -> Heading:
    text = " ".join(cell.replace("\ufeff", "").split())
    if per := re.fullmatch(r"(?i)(.*?)[ _(]*per[ _]?1(0{1,4})(?:[ _]?units)?\)?", text):
        return Heading(text, squashed(per[1]), -len(per[2]))
    noted = re.fullmatch(r"(.+?)[ _]*(?:[(\[](?:in )?(.*)[)\]]|(%)|[ _](pct|percent))", text)
    name, note = text, ""
    if noted:
        name, bracketed, percent_sign, percent_word = noted.groups("")
        note = bracketed or percent_sign or percent_word
    if (unit := note.lower().strip("'")) in UNITS:
        return Heading(text, squashed(name), UNITS[unit])
    if note and numbers.readings(f"1 {note}").sign:
        return Heading(text, squashed(name), sign=note)
    is_format = re.fullmatch(r"(?i)[dmy./ -]+|utc|local|optional", note)
    return Heading(text, squashed(name if is_format else text))


def listed(headings: Sequence[Heading]) -> str:
    return ", ".join(one.text for one in headings[:12]) + (", ..." if len(headings) > 12 else "")
