import re
from decimal import Decimal

from events.numbers import ONE

_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS", "USX": "USD"}
_CENT = Decimal("0.01")


def major_unit(currency: str) -> tuple[str, Decimal]:
    """The currency that FX is quoted in, and the size of this unit in it: `GBp` is (GBP, 0.01)."""
    return (_HUNDREDTHS[currency], _CENT) if currency in _HUNDREDTHS else (currency, ONE)


def currency_code(text: str) -> str:
    """`usd` is USD, but `GBp` stays pence and `gbp`, which could be either, is refused."""
    if text in _HUNDREDTHS:
        return text
    code = text.upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("is not a three-letter currency code such as USD")
    if code == "GBP" and text != code:
        raise ValueError("could be pounds or pence: write GBP or GBp")
    return "ZAc" if code == "ZAC" else code
