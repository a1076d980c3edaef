"""Putting a client's files on their SFTP server or in their bucket: each whole, and the manifest last."""

import io
import json
import posixpath
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from events.errors import Refusal
from governance.clients import files
from governance.feeds.servers import s3_system, sftp_session
from governance.models import Push
from governance.push.destinations import Target


def _version(folder: Path) -> list[Path]:
    [manifest] = folder.glob(f"*{files.MANIFEST}")
    listed = json.loads(manifest.read_bytes())["files"]
    if damaged := [one["name"] for one in listed if files.described(folder / one["name"]) != one]:
        raise Refusal(f"{damaged[0]} in the home folder is not as its manifest says, so nothing was sent.")
    return [*(folder / one["name"] for one in listed), manifest]


def _contents(push: Push) -> dict[str, bytes]:
    """In the order in which they are sent."""
    name, is_periodic, _ = push.item.partition("@")
    path = files.root() / push.index / name
    try:
        return {one.name: one.read_bytes() for one in ([path] if is_periodic else _version(path))}
    except (OSError, ValueError, LookupError):
        raise Refusal(f"files/{push.index}/{name} is missing from the home folder, or damaged.") from None


def _rename(session: Any, draft: str, final: str) -> None:
    try:
        session.posix_rename(draft, final)
    except OSError as error:
        if error.errno or isinstance(error, TimeoutError):
            raise
        with suppress(FileNotFoundError):  # the server has only the plain rename, which replaces nothing
            session.remove(final)
        session.rename(draft, final)


@contextmanager
def to_sftp(target: Target) -> Iterator[Callable[[Push], None]]:
    folder = unquote(urlsplit(target.url).path)

    def send(push: Push) -> None:
        for name, content in _contents(push).items():
            draft = posixpath.join(folder, f".{name}.part")
            try:
                session.putfo(io.BytesIO(content), draft)  # it checks the size that arrived
                _rename(session, draft, posixpath.join(folder, name))
            except (FileNotFoundError, PermissionError) as error:
                raise Refusal(f"The server would not take {name} in {folder or '.'}: {error.strerror}.") from None

    with sftp_session(target, "destination") as session:
        yield send


@contextmanager
def to_s3(target: Target) -> Iterator[Callable[[Push], None]]:
    system = s3_system(target)

    def send(push: Push) -> None:
        for name, content in _contents(push).items():
            system.pipe_file(f"{target.url.rstrip('/')}/{name}", content)  # S3 shows an object only once it is whole

    yield send
