"""Private keys: a file each in the home folder's `keys`, named after its public key. None leaves this module."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from django.conf import settings

from events.errors import Refusal
from events.storage.originals import sync

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

SEED_BYTES = 32


def folder() -> Path:
    return Path(settings.HOME) / "keys"


def path_of(key: str) -> Path:
    return folder() / f"{key}.key"


def _from_seed(seed: bytes) -> "Ed25519PrivateKey":
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    return Ed25519PrivateKey.from_private_bytes(seed)


def _public(private: "Ed25519PrivateKey") -> str:
    return private.public_key().public_bytes_raw().hex()


def create() -> str:
    """Returns the public key once the private one is safely on disk. It counts for nothing until the log names it."""
    seed = os.urandom(SEED_BYTES)
    key = _public(_from_seed(seed))
    try:
        folder().mkdir(mode=0o700, exist_ok=True)
        with open(path_of(key), "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(f"{seed.hex()}\n")
            file.flush()
            os.fsync(file.fileno())
        sync(folder())
        sync(folder().parent)
    except OSError as error:
        if os.path.exists(path_of(key)):
            delete(key)
        raise Refusal(f"Cannot write a signing key in {folder()}: {error.strerror}.") from error
    return key


def sign(key: str, text: str) -> str | None:
    """The signature in hex, or None if the private half of `key` is missing or damaged."""
    try:
        private = _from_seed(bytes.fromhex(path_of(key).read_text("ascii")))
    except (FileNotFoundError, ValueError):
        return None
    except OSError as error:  # this may pass, and so must not cost the installation its key
        raise Refusal(f"Cannot read the signing key {path_of(key)}: {error.strerror}.") from error
    return private.sign(text.encode("ascii")).hex() if _public(private) == key else None


def is_missing(key: str) -> bool:
    return not os.path.exists(path_of(key))


def delete(key: str) -> None:
    path_of(key).unlink(missing_ok=True)
