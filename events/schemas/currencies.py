import re
from decimal import Decimal

from events.numbers import ONE

_CENT, _FILS = Decimal("0.01"), Decimal("0.001")
_MINOR_UNITS = {
    "GBp": ("GBP", _CENT),
    "GBX": ("GBP", _CENT),
    "ZAc": ("ZAR", _CENT),
    "ILA": ("ILS", _CENT),
    "USX": ("USD", _CENT),
    "KWF": ("KWD", _FILS),
}


def major_unit(currency: str) -> tuple[str, Decimal]:
    """The currency that FX is quoted in, and the size of this unit in it: `GBp` is (GBP, 0.01)."""
    return _MINOR_UNITS.get(currency) or (currency, ONE)


def currency_code(text: str) -> str:
    """`usd` is USD, but `GBp` stays pence and `gbp`, which could be either, is refused."""
    if text in _MINOR_UNITS:
        return text
    code = text.upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("is not a three-letter currency code such as USD")
    if code == "GBP" and text != code:
        raise ValueError("could be pounds or pence: write GBP or GBp")
    return "ZAc" if code == "ZAC" else code
