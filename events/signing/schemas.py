"""The events of signing, and the exact text that each signature is over."""

from dataclasses import dataclass

from events.schemas.chain import Anchor
from events.schemas.payloads import Payload, event


def key_text(key: str) -> str:
    return f"indexledger key {key}"


def head_text(head: Anchor) -> str:
    return f"indexledger head {head}"


@event("key.introduced")
@dataclass(frozen=True)
class KeyIntroduced(Payload):
    """An Ed25519 public key, in hex, which signs from here on.

    `endorsement` is the previous key's signature of `key_text`. It is empty for the first key, and after a lost one.
    """

    IS_SIGNED = True

    key: str
    endorsement: str = ""


@event("head.signed")
@dataclass(frozen=True)
class HeadSigned(Payload):
    """The current key's signature of `head_text`, for the event just before this one."""

    position: int
    hash: str
    key: str
    signature: str

    @property
    def anchor(self) -> Anchor:
        return Anchor(self.position, self.hash)
