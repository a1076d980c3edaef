"""An anchor as its holder has it: written out, or in a client's manifest."""

import json
from collections.abc import Iterable
from pathlib import Path

from events.errors import Refusal
from events.schemas.chain import Anchor
from events.schemas.payloads import adapter
from events.signing.checking import is_genuine
from events.signing.schemas import HeadSigned


def _signed_head_in(text: str) -> HeadSigned | None:
    """`text` is POSITION:HASH, or the path of a JSON file: a manifest, or a signed head from the API."""
    if not text.endswith(".json"):
        return None
    try:
        values = json.loads(Path(text).read_bytes())
        signed: HeadSigned = adapter(HeadSigned).validate_python(values.get("signed_head", values))
    except (ValueError, AttributeError):
        raise Refusal(f"{text} holds no signed head.") from None
    if not is_genuine(signed):
        raise Refusal(f"The signed head in {text} does not match its signature, and so proves nothing.")
    return signed


def anchor_from(text: str) -> Anchor:
    signed = _signed_head_in(text)
    return signed.anchor if signed else Anchor.parse(text)


def newest_key_in(texts: Iterable[str]) -> str:
    """Empty if no anchor is a file."""
    heads = sorted(filter(None, map(_signed_head_in, texts)), key=lambda signed: signed.position)
    return heads[-1].key if heads else ""
