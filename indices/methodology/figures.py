"""A methodology's named figures, and what they rest on."""

import re
from collections.abc import Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Annotated

from pydantic import AfterValidator

from events.reading.formats.documents import Mistake
from indices.methodology.formulas import KEYWORDS, LIQUIDITY_FIELDS, NAME, Node, parse_formula
from indices.methodology.values import require

MAX_FIGURES = 100
MAX_DEPTH = 100  # with the figures that it names written out


def _formula(text: str) -> str:
    parse_formula(text)
    return text


Formula = Annotated[str, AfterValidator(_formula)]


def names_in(formula: str) -> list[Node]:
    return [node for node in parse_formula(formula).walk() if node.kind == "name"]


def steps_behind(formula: str, figures: Mapping[str, str]) -> Iterator[Node]:
    """Its own, and those of the figures that it needs."""
    waiting, seen = [formula], set()
    while waiting:
        for node in parse_formula(waiting.pop()).walk():
            yield node
            if node.kind == "name" and node.value in figures and node.value not in seen:
                seen.add(node.value)
                waiting.append(figures[str(node.value)])


def _consistent(figures: dict[str, str]) -> dict[str, str]:
    if len(figures) > MAX_FIGURES:
        raise ValueError(f"a methodology may have {MAX_FIGURES} figures at most")
    for name in figures:
        require(re.fullmatch(NAME, name), name, "a figure's name is letters, digits and underscores")
        require(name not in {*KEYWORDS, *LIQUIDITY_FIELDS}, name, "is a word of the formula language")
    needs = {name: {str(node.value) for node in names_in(text)} & figures.keys() for name, text in figures.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        at = next(node.at for node in names_in(figures[circle[0]]) if node.value == circle[1])
        raise Mistake(circle[0], f"these figures go round in a circle: {' needs '.join(circle)}", at) from None
    depths: dict[str, int] = {}
    for name in order:
        depths[name] = parse_formula(figures[name]).depth + max((depths[other] for other in needs[name]), default=0)
        require(depths[name] <= MAX_DEPTH, name, f"with the figures that it needs, this is over {MAX_DEPTH} steps deep")
    return figures


Figures = Annotated[dict[str, Formula], AfterValidator(_consistent)]
