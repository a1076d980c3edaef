"""Keeping text from being run by a spreadsheet, and reading such text back.

A spreadsheet that expects another separator ignores our quotes, so a cell may begin after any line break or
separator inside the text. An apostrophe goes before each formula that could begin there: `a;=1` becomes `a;'=1`.
"""

import re

LINE_BREAKS = "\n\r\v\f\x1c\x1d\x1e\x85\u2028\u2029"
_SIGN = "[=+@\uff1d\uff0b\uff0d\uff20-]"  # with their full-width forms


def _cell_start(separators: str) -> str:
    """Where a cell could begin, and what a spreadsheet may pass over before it looks for a formula."""
    splits = f"[{LINE_BREAKS}{separators}]"
    return rf'((?:^|{splits})(?:(?!{splits})[\s"\x00-\x1f\ufeff\u200b-\u200f])*)'


_ANY_SIGN = re.compile(_SIGN)
# Apostrophes that were there already get one more, so that reading back takes off only ours.
_IN_CSV = re.compile(_cell_start(";\t") + f"(?='*{_SIGN})")
_IN_OTHERS = re.compile(_cell_start(";\t,") + f"(?='*{_SIGN})")
_GUARDED = re.compile(_cell_start(";\t") + f"'(?='*{_SIGN})")


def guarded(text: str, separator: str) -> str:
    if not _ANY_SIGN.search(text):
        return text
    return (_IN_CSV if separator == "," else _IN_OTHERS).sub(r"\1'", text)


def unguarded(text: str) -> str:
    return _GUARDED.sub(r"\1", text) if "'" in text else text
