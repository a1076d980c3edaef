"""Decimal conventions shared by facts, the engine and reports."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

# Wide enough that sums of index shares × price × FX lose no digit.
EXACT = Context(prec=80, rounding=ROUND_HALF_UP)

ZERO = Decimal(0)
ONE = Decimal(1)
ROUNDING = Decimal("0.001")  # weights that miss 100% by no more than this are scaled to it
_STEPS = [ONE.scaleb(-places) for places in range(31)]


def rounded(value: Decimal, places: int) -> Decimal:
    """Half up: 2.675 to two places is 2.68."""
    return value.quantize(_STEPS[places], ROUND_HALF_UP, EXACT)


def round_values(low: Decimal, high: Decimal) -> list[Decimal]:
    """Steps of 1, 2 or 5 times a power of ten that cover a range: 980 to 1,130 gives 950, 1,000, ... 1,150."""
    if low == high:
        low, high = max(low - 1, Decimal(0)), high + 1
    least = (high - low) / 5
    step = next(step for digit in (1, 2, 5, 10) if (step := Decimal(digit).scaleb(least.adjusted())) >= least)
    return [step.normalize() * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def plain(value: Decimal) -> str:
    """Every digit, with no exponent and no trailing zeros: 1.50E+3 is `1500`."""
    text = str(value)  # three times quicker than format, and right unless it has an exponent
    text = format(value, "f") if "E" in text else text
    return text.rstrip("0").rstrip(".") if "." in text else text


def fixed(value: Decimal, places: int) -> str:
    """Rounded and padded to `places`, never a negative zero."""
    number = rounded(value, places)
    text = str(number)
    return text if number and "E" not in text else format(EXACT.add(number, ZERO), "f")


def percent(fraction: Decimal, places: int = 2) -> str:
    return plain(rounded(fraction * 100, places)) + "%"


def counted(count: int, noun: str) -> str:
    """`1 day`, `3 days`, `1,200 days`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def number_or_none(text: str) -> Decimal | None:
    """`0.15` and `15%` are the same number; anything else that is not a number is None."""
    body = text.strip()
    try:
        value = Decimal(body.removesuffix("%"))
    except ArithmeticError:
        return None
    if not value.is_finite() or abs(value.adjusted()) > 30 or "_" in body:
        return None
    return value.scaleb(-2, EXACT) if body.endswith("%") else value
