"""From bytes to text."""

import codecs
import re
from pathlib import Path

from events.errors import Refusal
from events.reading.formats import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GUESSED = "cp1252"
# Western text has no long runs of accents, and no UTF-8 among them.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\xbf]")


def _first_bad_line(path: Path, encoding: str, label: str, is_guess: bool) -> int | None:
    """Also refuses what no table holds: NUL characters, and endless lines."""
    decoder, line, unbroken = codecs.getincrementaldecoder(encoding)(), 1, 0
    with path.open("rb") as file:
        while True:
            block = file.read(limits.LINE_BYTES // 2)
            try:
                text = decoder.decode(block, final=not block)
            except UnicodeError as error:
                return line + block[: getattr(error, "start", 0)].count(b"\n")
            if "\0" in text:
                line += text[: text.index("\0")].count("\n")
                raise Refusal(f"{label}, line {line}: this is not a text file, or it is damaged (it holds a NUL).")
            if not encoding.startswith("utf-8") and (half := re.search("[\ud800-\udfff]", text)):  # as UTF-7 can give
                return line + text[: half.start()].count("\n")
            if is_guess and (odd := _NOT_WESTERN.search(block)):
                return line + block[: odd.start()].count(b"\n")
            unbroken = 0 if re.search("[\r\n]", text) else unbroken + len(block)
            if unbroken >= limits.LINE_BYTES:
                raise Refusal(f"{label}, line {line}: the line is past the limit of {limits.LINE_BYTES:,} bytes.")
            if not block:
                return None
            line += text.count("\n")


def encoding_of(path: Path, label: str, given: str | None = None) -> str:
    """A byte-order mark, else what was given, else UTF-8, else cp1252. Statistical guesses garble names."""
    with path.open("rb") as file:
        start = file.read(200)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if not marked and not given and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    stated, line = marked or given, None
    try:
        "a".encode(stated or "utf-8")
    except (LookupError, ValueError):
        raise Refusal(f"'{given}' is not an encoding. Try one such as utf-8, cp1252 or shift_jis.") from None
    candidates = [stated] if stated else ["utf-8", GUESSED]
    for encoding in candidates:
        if (line := _first_bad_line(path, encoding, label, not stated and encoding == GUESSED)) is None:
            return encoding
    raise Refusal(
        f"{label}, line {line}: this is not {stated or 'UTF-8 or cp1252'} text. "
        + ("It has another encoding." if stated else "Save it as UTF-8 or, for a table, pass --encoding.")
    )


def ends_with_newline(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))
