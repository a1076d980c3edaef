"""Characters that the log does not take: PostgreSQL cannot store a NUL, nor UTF-8 half of a surrogate pair."""

import json
import re

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_ESCAPED = re.compile(r"\\u(?:0000|d[89a-f])")


def unstorable_in(text: str) -> str | None:
    """The first such character, in words."""
    found = _UNSTORABLE.search(text)
    if found is None:
        return None
    return "a NUL character" if found[0] == "\0" else f"U+{ord(found[0]):04X}, which is not a whole character"


def unstorable_in_json(text: str) -> str | None:
    """Of canonical JSON, which escapes them."""
    if "\\" not in text or not _ESCAPED.search(text):
        return None
    return unstorable_in(json.dumps(json.loads(text), ensure_ascii=False).replace("\\\\", "").replace("\\u0000", "\0"))


def with_pairs_joined(text: str) -> str:
    """JSON, and so YAML, may write one character as two escapes."""
    return text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "surrogatepass")


def storable(text: str) -> str:
    """For what cannot be refused or was not typed, such as a file's name or a server's reply."""
    return text.replace("\0", "").encode(errors="replace").decode()
