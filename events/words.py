"""How the names in files and events are said to people."""

import re
from collections.abc import Container

_NAME = re.compile(r"(?<![\w/.-])[a-z]+(?:_[a-z0-9]+)+(?![\w/-]|\.\w)")  # and not part of a path
_ACRONYMS = {"fx", "isin", "iwf"}
_SPOKEN = {
    "ex_date": "ex-date",
    "spin_off": "spin-off",
    "drop_value": "drop the value",
    "add_child": "add the new company",
    "let_stand": "let it stand",
}


def spoken(name: str | None) -> str:
    """`special_dividend` is "special dividend", and `ex_date` "ex-date"."""
    words = (word.upper() if word in _ACRONYMS else word for word in (name or "").split("_"))
    return _SPOKEN.get(name or "") or " ".join(words)


def spoken_names(text: str, only: Container[str] | None = None) -> str:
    """A sentence that names treatments or fields as a file does, such as `drop_value`, with those spoken."""
    return _NAME.sub(lambda name: spoken(name[0]) if only is None or name[0] in only else name[0], text)


def heading(name: str) -> str:
    words = spoken(name)
    return words[:1].upper() + words[1:]
