"""A backup's file: a gzipped tar that starts with backup.json and ends with SHA256SUMS, as sha256sum writes it."""

import gzip
import hashlib
import json
import os
import re
import shutil
import stat
import tarfile
import tempfile
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from django.utils import timezone
from isal import igzip, isal_zlib

from events.errors import Refusal
from events.progress import tracked
from events.schemas.chain import Anchor
from events.storage.originals import digest_of

FORMAT = 1
HEADER, SUMS, LOG, TABLES, HOME = "backup.json", "SHA256SUMS", "log.jsonl", "tables", "home"
_BLOCK = 1 << 20
_ESCAPES = {b"\\": b"\\\\", b"\n": b"\\n", b"\r": b"\\r"}
_UNESCAPES = {escaped: plain for plain, escaped in _ESCAPES.items()}


def write_header(path: Path, head: Anchor) -> None:
    header = {"indexledger": "backup", "format": FORMAT, "head": str(head), "taken_at": timezone.now().isoformat()}
    path.write_text(json.dumps(header, indent=1) + "\n")


def _sum_line(digest: str, name: str) -> bytes:
    escaped, count = re.subn(rb"[\\\n\r]", lambda found: _ESCAPES[found[0]], os.fsencode(name))
    return (b"\\" if count else b"") + digest.encode() + b"  " + escaped + b"\n"


def _read_sum(line: bytes) -> tuple[str, str]:
    digest, _, name = line.removeprefix(b"\\").removesuffix(b"\n").partition(b"  ")
    return digest.decode(errors="replace"), os.fsdecode(re.sub(rb"\\[\\nr]", lambda found: _UNESCAPES[found[0]], name))


class _Hashing:
    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.hash = file, hashlib.sha256()

    def read(self, size: int = -1, /) -> bytes:
        block = self.file.read(size)
        self.hash.update(block)
        return block


def _member(name: str, status: os.stat_result) -> tarfile.TarInfo:
    member = tarfile.TarInfo(name)
    member.mode, member.mtime = status.st_mode & 0o777, int(status.st_mtime)
    if stat.S_ISDIR(status.st_mode):
        member.type = tarfile.DIRTYPE
    else:
        member.size = status.st_size
        # To the nanosecond, since that is how a push knows a periodic file that it has sent.
        member.pax_headers = {"mtime": f"{Decimal(status.st_mtime_ns).scaleb(-9):f}"}
    return member


def _forget_members(tar: Any) -> None:
    """tarfile keeps a record of each, and there may be millions."""
    tar.members.clear()


def pack(target: IO[bytes], contents: Iterable[tuple[str, Path]], scratch: Path) -> None:
    """Each of `contents` is a name in the archive, and the file or empty folder to put there."""
    with (
        tempfile.TemporaryFile(dir=scratch) as sums,
        igzip.IGzipFile("", "wb", 1, target) as zipped,
        tarfile.open(fileobj=zipped, mode="w|", bufsize=1 << 16) as tar,
    ):
        for name, path in tracked(contents, "Packing", "files"):
            if path.is_dir():
                tar.addfile(_member(name, path.stat()))
                continue
            with path.open("rb") as file:
                source = _Hashing(file)
                tar.addfile(_member(name, os.fstat(file.fileno())), source)
            sums.write(_sum_line(source.hash.hexdigest(), name))
            _forget_members(tar)
        sums.seek(0)
        tar.addfile(_member(SUMS, os.fstat(sums.fileno())), sums)


def _is_safe(name: str) -> bool:
    return not name.startswith("/") and "\0" not in name and ".." not in name.split("/")


def _extract(tar: tarfile.TarFile, member: tarfile.TarInfo, target: Path) -> None:
    mode = member.mode & 0o775
    if member.isdir():
        target.mkdir(parents=True, exist_ok=True)
        target.chmod(mode | 0o700)
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    source: Any = tar.extractfile(member)
    with target.open("xb") as file:
        shutil.copyfileobj(source, file, _BLOCK)
    target.chmod(mode | 0o600)
    written = int(Decimal(member.pax_headers.get("mtime", member.mtime)).scaleb(9))
    os.utime(target, ns=(written, written))


def _extract_all(path: Path, stream: Any, folder: Path) -> None:
    with tarfile.open(fileobj=stream, mode="r|") as tar:
        for member in tracked(iter(tar.next, None), "Unpacking", "files"):
            if not _is_safe(member.name) or not (member.isfile() or member.isdir()):
                raise Refusal(f"{path} holds {member.name!r}, which is unsafe: a link, a device or a path outside it.")
            try:
                _extract(tar, member, folder / member.name)
            except (FileExistsError, NotADirectoryError):
                raise Refusal(f"{path} was edited: it holds {member.name!r} twice.") from None
            _forget_members(tar)
    while stream.read(_BLOCK):  # gzip's own check is at its very end
        pass


def _head_in(path: Path, folder: Path) -> Anchor:
    try:
        header = json.loads((folder / HEADER).read_bytes())
        is_ours, number, head = header["indexledger"] == "backup", header["format"], header.get("head")
    except (OSError, ValueError, LookupError, TypeError):
        is_ours = False
    if not is_ours:
        raise Refusal(f"{path} is not an indexledger backup: it has no readable {HEADER}.")
    if number not in range(1, FORMAT + 1):
        raise Refusal(f"{path} has format {number}, from a later release. Install that release.")
    return Anchor.parse(str(head))


def _check_sums(path: Path, folder: Path) -> None:
    if not (folder / SUMS).is_file():
        raise Refusal(f"{path} is cut short or was edited: it has no {SUMS}.")
    unlisted = sum(len(names) for _, _, names in os.walk(folder)) - 1
    with (folder / SUMS).open("rb") as sums:
        for digest, name in tracked(map(_read_sum, sums), "Checking", "files", unlisted):
            if not _is_safe(name) or not (folder / name).is_file():
                raise Refusal(f"{path} was edited: it lacks {name!r}.")
            if digest_of(folder / name) != digest:
                raise Refusal(f"{path} is damaged or was edited: {name!r} does not match its checksum.")
            unlisted -= 1
    if unlisted:
        raise Refusal(f"{path} was edited: its files are not those that {SUMS} lists.")


def unpack(path: Path, folder: Path) -> Anchor:
    """Into an empty folder, with every checksum checked. Returns the head that it names."""
    with path.open("rb") as file:
        is_zipped = file.peek(2).startswith(b"\x1f\x8b")
        try:
            _extract_all(path, igzip.IGzipFile(fileobj=file) if is_zipped else file, folder)
        except (tarfile.TarError, gzip.BadGzipFile, EOFError, isal_zlib.IsalError, ArithmeticError) as error:  # type: ignore[misc]
            if is_zipped or any(folder.iterdir()):
                raise Refusal(f"{path} is damaged or cut short ({error}).") from error
            raise Refusal(f"{path} is not an indexledger backup. An exported log is read by restore_log.") from error
    head = _head_in(path, folder)
    _check_sums(path, folder)
    return head
