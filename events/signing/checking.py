"""Whether signatures hold. No database and no private key here."""

from collections.abc import Iterable

from events.errors import Refusal
from events.schemas.chain import Anchor, Entry
from events.schemas.payloads import SCHEMAS, decode
from events.signing.schemas import HeadSigned, KeyIntroduced, head_text, key_text


def is_signed_by(key: str, text: str, signature: str) -> bool:
    """The key and the signature are in hex. Anything that is not a key or a signature gives False."""
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(bytes.fromhex(signature), text.encode("ascii"))
    except (InvalidSignature, ValueError):
        return False
    return True


def is_genuine(signed: HeadSigned) -> bool:
    """Whether the key that it names signed it. Whose key that is, is for the caller to know."""
    return is_signed_by(signed.key, head_text(signed.anchor), signed.signature)


def endorsed_from(trusted: str, introduced: Iterable[KeyIntroduced]) -> list[str]:
    """A trusted key, and those that follow from it by an unbroken line of endorsements. Give them oldest first."""
    line = [trusted]
    for new in introduced:
        if is_signed_by(line[-1], key_text(new.key), new.endorsement):
            line.append(new.key)
    return line


class Signatures:
    """Reads a whole log in order, and refuses a false signature, a false endorsement or a missing signed head."""

    def __init__(self) -> None:
        self.key = ""
        self.heads = 0
        self.unendorsed: list[int] = []  # the positions of keys that replaced another without its endorsement
        self._head = Anchor()
        self._unsigned: Entry | None = None
        self._signed_types = {name for name, schema in SCHEMAS.items() if getattr(schema.shape, "IS_SIGNED", False)}

    def read(self, entry: Entry) -> None:
        if self._unsigned and entry.recorded_at != self._unsigned.recorded_at:  # the events of one append share a time
            self.finish()
        if entry.type == KeyIntroduced.TYPE:
            self._read_key(entry.position, decode(entry))
        elif entry.type == HeadSigned.TYPE:
            self._read_head(entry.position, decode(entry))
        if self.key and entry.type in self._signed_types and not self._unsigned:
            self._unsigned = entry
        self._head = Anchor(entry.position, entry.hash)

    def finish(self) -> None:
        if self._unsigned:
            raise Refusal(f"Event {self._unsigned.position} ({self._unsigned.type}) has no signed head after it.")

    def _read_key(self, position: int, new: KeyIntroduced) -> None:
        if new.endorsement and not is_signed_by(self.key, key_text(new.key), new.endorsement):
            raise Refusal(f"Event {position} introduces a key with an endorsement that the previous key did not sign.")
        if self.key and not new.endorsement:
            self.unendorsed.append(position)
        self.key = new.key

    def _read_head(self, position: int, signed: HeadSigned) -> None:
        if signed.anchor != self._head:
            raise Refusal(f"The log was rewritten: it has {self._head} where event {position} signs {signed.anchor}.")
        if signed.key != self.key:
            raise Refusal(f"Event {position} is signed with a key that was not the current one.")
        if not is_genuine(signed):
            raise Refusal(f"Event {position} has a false signature.")
        self.heads += 1
        self._unsigned = None
