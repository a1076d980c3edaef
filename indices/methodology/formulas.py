"""The formula language of figures: text to a tree. It has its own small parser, so nothing in it can reach Python."""

import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from events.numbers import number_or_none
from events.reading.formats.documents import nearest

MAX_LENGTH = 2000
MAX_DEPTH = 30
MAX_MONTHS, MAX_SESSIONS = 120, 2520
NAME = r"[^\W\d]\w*"
KEYWORDS = frozenset({"and", "or", "not", "if", "else"})
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
LIQUIDITY_FIELDS = ("daily_value", "weekly_value", "days_traded", "float_turnover")
OF_HISTORY = (*LIQUIDITY_FIELDS, "price_return", "volatility", "dividend_yield")  # they take whole numbers
ACROSS = ("zscore", "share")  # they look at other securities too

_MANY = 20
# The least and the most arguments of each.
FUNCTIONS = {
    **dict.fromkeys(("min", "max", "coalesce"), (2, _MANY)),
    **dict.fromkeys(("abs", "sqrt", "ln", *ACROSS, *OF_HISTORY), (1, 1)),
    "clip": (3, 3),
    "price_return": (1, 2),
}
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9][0-9_]*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?)
    | (?P<name>{NAME}) | (?P<text>"[^"]*"|'[^']*') | (?P<sign>\*\*|[<>=!]=|[-+*/<>(),])""",
    re.VERBOSE,
)
_HINTS = {
    "=": "To compare, write ==",
    "^": "For a power, write **",
    "'": "It is never closed",
    '"': "It is never closed",
}


class BadFormula(ValueError):
    def __init__(self, at: int, message: str) -> None:
        super().__init__(message)
        self.at = at  # in the formula's text


class Node(NamedTuple):
    """A `constant`, a `name`, or an operator or function with its operands."""

    kind: str
    at: int
    value: Decimal | str | None = None
    operands: tuple["Node", ...] = ()
    depth: int = 1

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while (at := len(text) - len(text[at:].lstrip())) < len(text):
        if not (match := _TOKEN.match(text, at)):
            raise BadFormula(at, f"{text[at]} cannot stand here. {_HINTS.get(text[at], '')}".strip())
        yield _Token("sign" if match[0] in KEYWORDS else match.lastgroup or "", match[0], at)
        at = match.end()
    yield _Token("end", "", len(text))


def _applied(kind: str, at: int, *operands: Node) -> Node:
    if (depth := 1 + max(operand.depth for operand in operands)) > MAX_DEPTH:
        raise BadFormula(at, f"this is more than {MAX_DEPTH} steps deep: make a part of it a figure of its own")
    return Node(kind, at, None, operands, depth)


def _check_window(name: str, arguments: list[Node]) -> None:
    for place, argument in enumerate(arguments):
        least, most = (2, MAX_SESSIONS) if name == "volatility" else (0 if place else 1, MAX_MONTHS)
        value = argument.value
        if argument.kind != "constant" or not isinstance(value, Decimal) or not least <= value <= most or value % 1:
            raise BadFormula(argument.at, f"{name} needs a whole number from {least} to {most} here")


class _Parser:
    """Each method reads one level of precedence, from the loosest to the tightest."""

    def __init__(self, text: str) -> None:
        self._left, self._nesting = list(_tokens(text))[::-1], 0

    def _take(self, *signs: str) -> _Token | None:
        return self._left.pop() if self._left[-1].kind == "sign" and self._left[-1].text in signs else None

    def _unexpected(self, wanted: str) -> BadFormula:
        token = self._left[-1]
        return BadFormula(token.at, f"expected {wanted}, and found {token.text or 'the end'}")

    def _nested(self, read: Callable[[], Node]) -> Node:
        self._nesting += 1
        if self._nesting > MAX_DEPTH:
            raise BadFormula(self._left[-1].at, f"this is nested more than {MAX_DEPTH} deep")
        node = read()
        self._nesting -= 1
        return node

    def _series(self, signs: tuple[str, ...], read: Callable[[], Node]) -> Node:
        node = read()
        while sign := self._take(*signs):
            node = _applied(sign.text, sign.at, node, read())
        return node

    def whole(self) -> Node:
        node = self._choice()
        if self._left[-1].kind != "end":
            raise self._unexpected("an operator")
        return node

    def _choice(self) -> Node:
        node = self._either()
        if not (sign := self._take("if")):
            return node
        test = self._either()
        if not self._take("else"):
            raise self._unexpected("else")
        return _applied("if", sign.at, test, node, self._nested(self._choice))

    def _either(self) -> Node:
        return self._series(("or",), lambda: self._series(("and",), self._negation))

    def _negation(self) -> Node:
        sign = self._take("not")
        return _applied("not", sign.at, self._nested(self._negation)) if sign else self._comparison()

    def _comparison(self) -> Node:
        node = self._sum()
        if sign := self._take(*COMPARISONS):
            node = _applied(sign.text, sign.at, node, middle := self._sum())
            if again := self._take(*COMPARISONS):  # 1 < x < 3
                node = _applied("and", again.at, node, _applied(again.text, again.at, middle, self._sum()))
        return node

    def _sum(self) -> Node:
        return self._series(("+", "-"), lambda: self._series(("*", "/"), self._signed))

    def _signed(self) -> Node:
        if sign := self._take("+", "-"):
            return _applied(sign.text, sign.at, Node("constant", sign.at, Decimal(0)), self._nested(self._signed))
        node = self._atom()
        return _applied("**", sign.at, node, self._nested(self._signed)) if (sign := self._take("**")) else node

    def _atom(self) -> Node:
        if self._take("("):
            node = self._nested(self._choice)
            if not self._take(")"):
                raise self._unexpected(")")
            return node
        if self._left[-1].kind in {"sign", "end"}:
            raise self._unexpected("a number, a name or (")
        kind, text, at = self._left.pop()
        if kind == "text":
            number = number_or_none(text[1:-1])  # as with an attribute, so that the two can be equal
            return Node("constant", at, text[1:-1] if number is None else number)
        if kind == "number":
            if (number := number_or_none(text.replace("_", ""))) is None:
                raise BadFormula(at, f"{text} is too large or too small")
            return Node("constant", at, number)
        if self._take("("):
            return self._call(text, at)
        if text in LIQUIDITY_FIELDS:
            raise BadFormula(at, f"{text} needs its months, such as {text}(6)")
        return Node("name", at, text)

    def _call(self, name: str, at: int) -> Node:
        if name not in FUNCTIONS:
            raise BadFormula(at, f"there is no function {name}. {nearest(name, sorted(FUNCTIONS))}")
        arguments = [self._nested(self._choice)]
        while self._take(","):
            arguments.append(self._nested(self._choice))
        if not self._take(")"):
            raise self._unexpected("a comma or )")
        least, most = FUNCTIONS[name]
        if not least <= len(arguments) <= most:
            wanted = str(least) if least == most else f"{least} to {most}"
            raise BadFormula(at, f"{name} takes {wanted} argument{'s' if most > 1 else ''}, not {len(arguments)}")
        if name in OF_HISTORY:
            _check_window(name, arguments)
        return _applied(name, at, *arguments)


@lru_cache(1024)
def parse_formula(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise BadFormula(MAX_LENGTH, f"a formula may have {MAX_LENGTH:,} characters at most")
    tree = _Parser(text).whole()
    for count, node in enumerate(tree.walk()):
        if count > MAX_LENGTH:  # a chain of comparisons repeats its middle
            raise BadFormula(node.at, "this formula is too large")
    return tree
