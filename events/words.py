"""How the names in files and events are said to people."""

_SPOKEN = {
    "ex_date": "ex-date",
    "fx": "FX",
    "isin": "ISIN",
    "iwf": "IWF",
    "spin_off": "spin-off",
    "drop_value": "drop the value",
    "add_child": "add the new company",
    "let_stand": "let it stand",
}


def spoken(name: str | None) -> str:
    """`special_dividend` is "special dividend", and `ex_date` "ex-date"."""
    return _SPOKEN.get(name or "") or (name or "").replace("_", " ")


def heading(name: str) -> str:
    words = spoken(name)
    return words[:1].upper() + words[1:]
