"""Signing with the current key, which is the newest that the log names. Nothing here appends."""

from typing import NamedTuple

from events.schemas.chain import Anchor
from events.signing import private_keys
from events.signing.record import current_key
from events.signing.schemas import HeadSigned, KeyIntroduced, head_text, key_text


class Signature(NamedTuple):
    key: str
    signature: str


def sign(text: str) -> Signature | None:
    """None if there is no key yet, or its private half is not here. Start `text` with `indexledger PURPOSE `."""
    tried = None
    while (current := current_key()) != tried and current:  # a rotation may delete a key just after it is looked up
        if signature := private_keys.sign(current.key, text):
            return Signature(current.key, signature)
        tried = current
    return None


def can_sign() -> bool:
    return sign("indexledger trial") is not None


def sign_head(head: Anchor) -> HeadSigned | None:
    signed = sign(head_text(head))
    return HeadSigned(head.position, head.hash, *signed) if signed else None


def next_key() -> KeyIntroduced:
    """A new key, endorsed by the current one if that can still sign. The caller holds the log's lock."""
    key = private_keys.create()
    endorsed = sign(key_text(key))
    return KeyIntroduced(key, endorsed.signature if endorsed else "")
