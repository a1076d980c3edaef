"""Working out a formula for many securities at once. A true test is 1 and a false one 0."""

import operator
from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from typing import Any, Protocol

from calculations.engine.errors import CalculationError
from events.numbers import ONE, ZERO
from indices.methodology.formulas import ACROSS, OF_HISTORY, Node

Figure = Decimal | str | None  # None means that the security has no such figure
Value = Figure | CalculationError  # an error matters only if the figure would decide something
_CONTEXT = Context(prec=34, rounding=ROUND_HALF_UP, Emax=60, Emin=-60)


class Inputs(Protocol):
    @property
    def population(self) -> Sequence[str]: ...

    def named(self, securities: Sequence[str], name: str) -> Sequence[Value]: ...

    def of_history(self, securities: Sequence[str], function: str, *window: int) -> Sequence[Value]: ...


def _test(compare: Callable[[Any, Any], object]) -> Callable[[Any, Any], Decimal]:
    return lambda left, right: ONE if compare(left, right) else ZERO


_ON_NUMBERS: dict[str, Callable[..., Decimal]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "<": _test(operator.lt),
    "<=": _test(operator.le),
    ">": _test(operator.gt),
    ">=": _test(operator.ge),
    "not": lambda test: ZERO if test else ONE,
    "min": min,
    "max": max,
    "abs": abs,
    "sqrt": Decimal.sqrt,
    "ln": Decimal.ln,
    "clip": lambda number, low, high: min(max(number, low), high),
}
_ON_ANYTHING = {"==": _test(operator.eq), "!=": _test(operator.ne)}


def _no_number(value: Value, security: str) -> CalculationError | None:
    """What a step gives, where it needs a number and has this."""
    if isinstance(value, str):
        return CalculationError(f"A formula needs a number for {security}, and has '{value}'.")
    return value if isinstance(value, CalculationError) else None


def _applied(kind: str, security: str, values: Sequence[Value]) -> Value:
    for value in values:
        if not isinstance(value, Decimal) and not (kind in _ON_ANYTHING and isinstance(value, str)):
            return _no_number(value, security)
    try:
        result = (_ON_NUMBERS.get(kind) or _ON_ANYTHING[kind])(*values)
    except ArithmeticError:
        return None
    return result if result.is_finite() else None


def _chosen(kind: str, security: str, values: Sequence[Value]) -> Value:
    """These look no further than they must, so an operand that is passed over may lack a value."""
    if kind == "coalesce":
        return next((value for value in values if value is not None), None)
    test = values[0]
    if not isinstance(test, Decimal):
        return _no_number(test, security)
    if kind == "if":
        return values[1] if test else values[2]
    if bool(test) != (kind == "or"):
        test = values[1]
    return Decimal(bool(test)) if isinstance(test, Decimal) else _no_number(test, security)


class Formulas:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._known: dict[Node, dict[str, Value]] = {}  # of the operands of zscore and share

    def values(self, node: Node, securities: Sequence[str]) -> Sequence[Value]:
        if node.kind == "constant":
            return [node.value] * len(securities)
        if node.kind == "name":
            return self._inputs.named(securities, str(node.value))
        if node.kind in OF_HISTORY:
            return self._inputs.of_history(securities, node.kind, *(int(one.value or 0) for one in node.operands))
        if node.kind in ACROSS:
            return self._across(node, securities)
        rows = zip(securities, zip(*(self.values(one, securities) for one in node.operands), strict=True), strict=True)
        step = _chosen if node.kind in {"if", "and", "or", "coalesce"} else _applied
        with localcontext(_CONTEXT):
            return [step(node.kind, security, values) for security, values in rows]

    def _across(self, node: Node, securities: Sequence[str]) -> Sequence[Value]:
        population, known = self._inputs.population, self._known.setdefault(node, {})
        if new := [security for security in dict.fromkeys((*population, *securities)) if security not in known]:
            known.update(zip(new, self.values(node.operands[0], new), strict=True))
        numbers = [value for security in population if isinstance(value := known[security], Decimal)]
        faults = (_no_number(known[security], security) for security in population)
        if (fault := next(filter(None, faults), None)) or not numbers:
            return [fault] * len(securities)
        with localcontext(_CONTEXT, prec=80, Emax=200, Emin=-200):
            centre, scale = ZERO, sum(numbers, ZERO)
            if node.kind == "zscore":
                centre = scale / len(numbers)
                scale = (sum(((number - centre) ** 2 for number in numbers), ZERO) / len(numbers)).sqrt()
                if min(numbers) == max(numbers):
                    return [_applied("*", security, (known[security], ZERO)) for security in securities]
        with localcontext(_CONTEXT):
            return [_applied("/", id_, (_applied("-", id_, (known[id_], centre)), scale)) for id_ in securities]
