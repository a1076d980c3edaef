"""Connecting to servers, and listing and downloading a feed's files. Nothing here changes anything on a server."""

import datetime as dt
import os
import stat
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple
from urllib.parse import unquote, urlsplit

from django.conf import settings

from events.errors import Refusal
from events.reading.formats import limits
from events.schemas.fetching import DATE_IN_URL, PUSH_PREFIX, SECRET_PREFIX, Fetch, Remote
from events.schemas.text import storable

SILENT_SECONDS = 30
_LONGEST_SECONDS = 900
_DAYS_BACK = 4  # over a long weekend


class Listed(NamedTuple):
    name: str
    address: str
    stamp: str | None  # changes when the file does; None if only its bytes can tell
    is_past: bool = False  # of an earlier day, so not looked at again once it is taken


class Server(NamedTuple):
    files: Callable[[], list[Listed]]
    download: Callable[[str, Path], None]


def secret(variable: str | None) -> str | None:
    if variable and not os.environ.get(variable):
        raise Refusal(f"{variable} is not set in the scheduler's environment.")
    return os.environ[variable] if variable else None


def without_secrets(error: Exception) -> str:
    text = str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}"
    prefixes = SECRET_PREFIX, PUSH_PREFIX
    values = [value for name, value in os.environ.items() if name.startswith(prefixes) and value.strip()]
    for value in sorted(values, key=len, reverse=True):
        for form in (value, value.strip(), repr(value)[1:-1]):
            text = text.replace(form, "***")
    return storable(text)[:500]


def _check(size: int, started: float) -> None:
    if size > limits.FILE_BYTES:
        raise Refusal(f"It is past the limit of {limits.FILE_BYTES:,} bytes.")
    if time.monotonic() - started > _LONGEST_SECONDS:
        raise Refusal(f"The download took over {_LONGEST_SECONDS // 60} minutes.")


def _copying(open_file: Callable[[str], IO[bytes]]) -> Callable[[str, Path], None]:
    def download(address: str, target: Path) -> None:
        started = time.monotonic()
        with open_file(address) as source, target.open("wb") as copy:
            while block := source.read(1 << 18):
                copy.write(block)
                _check(copy.tell(), started)

    return download


def _through(system: Any, folder: str) -> Server:
    def files() -> list[Listed]:
        system.invalidate_cache()
        return [
            Listed(PurePosixPath(one["name"]).name, one["name"], f"{one['size']} {one.get('ETag') or one['mtime']}")
            for one in system.ls(folder, detail=True)
            if one["type"] == "file" and not one["name"].endswith("/")
        ]

    return Server(files, _copying(lambda address: system.open(address, "rb")))


@contextmanager
def _folder(fetch: Fetch) -> Iterator[Server]:
    folder = Path(unquote(urlsplit(fetch.url).path)).resolve()
    is_allowed = any(folder.is_relative_to(Path(root).resolve()) for root in settings.FETCH_FOLDERS)
    if not is_allowed or folder.is_relative_to(settings.HOME.resolve()):  # a refusal quotes the file that it refuses
        raise Refusal(f"{folder} must be within INDEXLEDGER_FETCH_FOLDERS, and outside the home folder.")

    def files() -> list[Listed]:
        found = ((path, path.lstat()) for path in folder.iterdir())
        return [
            Listed(path.name, str(path), f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}")
            for path, status in found
            if stat.S_ISREG(status.st_mode)
        ]

    yield Server(files, _copying(FileIO))


def host_key_of(remote: Remote) -> Any:
    import paramiko

    try:
        known = paramiko.hostkeys.HostKeyEntry.from_line(f"host {remote.host_key}")
    except (paramiko.hostkeys.InvalidHostKey, paramiko.SSHException, ValueError):
        known = None
    if known is None:
        raise Refusal("host_key is not a public key of a known type.")
    return known.key


@contextmanager
def sftp_session(remote: Remote, whose: str) -> Iterator[Any]:
    """Paramiko's SFTP client, signed in to a server that has shown the pinned key."""
    import paramiko

    url, key = urlsplit(remote.url), host_key_of(remote)
    host, port = url.hostname, url.port or 22
    with paramiko.SSHClient() as client:
        client.get_host_keys().add(host if port == 22 else f"[{host}]:{port}", key.get_name(), key)
        try:
            client.connect(
                host,
                port,
                remote.user,
                secret(remote.password_env),
                key_filename=secret(remote.key_file_env),
                allow_agent=False,
                look_for_keys=False,
                **dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), SILENT_SECONDS),
            )
        except paramiko.BadHostKeyException:
            raise Refusal(f"The server's key is not the {whose}'s host_key, so no password was sent.") from None
        hang_up = threading.Timer(SILENT_SECONDS, client.close)  # paramiko has no time-out for this step
        hang_up.daemon = True
        hang_up.start()
        try:
            session = client.open_sftp()
        finally:
            hang_up.cancel()
        session.get_channel().settimeout(SILENT_SECONDS)
        yield session


@contextmanager
def _sftp(fetch: Fetch) -> Iterator[Server]:
    from fsspec.implementations.sftp import SFTPFileSystem

    url = urlsplit(fetch.url)
    with sftp_session(fetch, "feed") as session:

        class Checked(SFTPFileSystem):  # type: ignore[misc]
            def _connect(self) -> None:  # fsspec's own accepts any host key
                self.ftp = session

        yield _through(Checked(url.hostname, skip_instance_cache=True), unquote(url.path) or ".")


def s3_system(remote: Remote) -> Any:
    from s3fs import S3FileSystem

    system = S3FileSystem(
        anon=not remote.access_key_env,  # never the machine's own credentials
        key=secret(remote.access_key_env),
        secret=secret(remote.secret_key_env),
        endpoint_url=remote.endpoint,
        client_kwargs={"region_name": remote.region or "us-east-1"},
        skip_instance_cache=True,
    )
    system.connect_timeout = system.read_timeout = SILENT_SECONDS
    system.retries = 1
    return system


@contextmanager
def _s3(fetch: Fetch) -> Iterator[Server]:
    yield _through(s3_system(fetch), fetch.url)


def _dated(url: str, day: dt.date) -> str:
    return DATE_IN_URL.sub(lambda found: day.strftime(found[1]), url)


@contextmanager
def _https(fetch: Fetch, today: dt.date) -> Iterator[Server]:
    from base64 import b64encode

    import aiohttp
    from fsspec.callbacks import Callback
    from fsspec.implementations.http import HTTPFileSystem

    headers = {}
    if fetch.token_env:
        headers["Authorization"] = f"Bearer {secret(fetch.token_env)}"
    elif fetch.user:
        headers["Authorization"] = f"Basic {b64encode(f'{fetch.user}:{secret(fetch.password_env)}'.encode()).decode()}"

    async def refuse_redirects(response: aiohttp.ClientResponse) -> None:
        if 300 <= response.status < 400:  # it could lead anywhere, and two people approved this address
            raise Refusal("The server redirects. Give the feed the address that it leads to.")

    timeout = aiohttp.ClientTimeout(total=_LONGEST_SECONDS, connect=SILENT_SECONDS, sock_read=SILENT_SECONDS)
    session = {"timeout": timeout, "headers": headers, "raise_for_status": refuse_redirects}
    system = HTTPFileSystem(client_kwargs=session, allow_redirects=False, skip_instance_cache=True)

    def files() -> list[Listed]:
        urls = dict.fromkeys(_dated(fetch.url, today - dt.timedelta(back)) for back in range(_DAYS_BACK, -1, -1))
        latest = _dated(fetch.url, today)
        return [Listed(PurePosixPath(urlsplit(url).path).name or "download", url, None, url != latest) for url in urls]

    def download(address: str, target: Path) -> None:
        started = time.monotonic()
        watching = Callback(hooks={"limits": lambda size, value, **_: _check(value, started)})
        with target.open("wb") as copy:
            system.get_file(address, copy, chunk_size=1 << 18, callback=watching)

    yield Server(files, download)


@contextmanager
def connected(fetch: Fetch, today: dt.date) -> Iterator[Server]:
    listing = {"file": _folder, "sftp": _sftp, "s3": _s3}.get(fetch.scheme)
    try:
        with listing(fetch) if listing else _https(fetch, today) as server:
            yield server
    except ImportError as error:
        raise Refusal(f"Fetching needs {error.name}: pip install 'indexledger[fetch]'.") from None
