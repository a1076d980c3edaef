"""From a file to the plain files inside it: gzip, zip, Parquet and workbooks are told by their first bytes."""

import gzip
import json
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from events.errors import Refusal
from events.reading.formats import limits, parquet, workbook

_GZIP, _ZIP, _XLS, _PARQUET = b"\x1f\x8b", b"PK", b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_DEPTH = 3  # a workbook in a zip in a gzip


class Plain(NamedTuple):
    path: Path
    label: str
    names: tuple[str, ...]  # the sheet's or member's own name, then its containers'
    is_sheet: bool = False
    has_points: bool = False  # its numbers were written out here, with decimal points


def is_clutter(name: str) -> bool:
    """What operating systems and editors leave in folders."""
    parts = PurePosixPath(name).parts
    return any(
        part.startswith((".", "~$", "__MACOSX")) or part.lower() in {"thumbs.db", "desktop.ini"} for part in parts
    )


def _allowance(packed: int) -> int:
    return min(limits.FILE_BYTES, max(limits.UNPACKED_ALWAYS_FINE, packed * limits.UNPACKED_TIMES_PACKED))


def _too_large(label: str, allowed: int) -> Refusal:
    return Refusal(f"{label}: it unpacks to more than the limit of {allowed:,} bytes for a file of its size.")


def _copy(source: IO[bytes] | gzip.GzipFile, target: Path, allowed: int, label: str) -> None:
    with source, target.open("wb") as file:
        while block := source.read(1 << 20):
            if file.tell() + len(block) > allowed:
                raise _too_large(label, allowed)
            file.write(block)


def _sheets(file: Plain, scratch: Path) -> Iterator[Plain]:
    arguments = str(file.path.absolute()), str(scratch), str(limits.WORKBOOK_MEMORY)
    command, project = [sys.executable, "-m", workbook.__name__, *arguments], Path(__file__).parents[3]
    done = subprocess.run(command, cwd=project, capture_output=True, text=True, check=False)
    if done.returncode:
        cause = (done.stderr.strip().splitlines() or ["no reason given"])[-1].rpartition("Error: ")[2]
        cause = "it is past the limit on a workbook's size" if "memory" in done.stderr.lower() else cause
        raise Refusal(f"{file.label}: this workbook cannot be read: {cause}. Save it as CSV, with no password.")
    for number, (name, is_visible) in enumerate(json.loads(done.stdout)):
        if is_visible:
            yield Plain(scratch / str(number), f"{file.label}, sheet {name}", (name, *file.names), is_sheet=True)


def _from_zip(file: Plain, scratch: Path, allowed: int) -> Iterator[Plain]:
    with zipfile.ZipFile(file.path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        is_workbook = not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())
        allowed = min(allowed, limits.WORKBOOK_BYTES) if is_workbook else allowed
        if sum(member.file_size for member in members) > allowed:
            raise _too_large(file.label, allowed)
        if len(members) > limits.ARCHIVE_MEMBERS:
            raise Refusal(f"{file.label}: it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files.")
        if is_workbook:
            yield from _sheets(file, scratch)
            return
        for member in sorted(members, key=lambda member: member.filename):
            if not is_clutter(member.filename):
                _copy(archive.open(member), scratch / "member", member.file_size, file.label)
                yield Plain(
                    scratch / "member",
                    f"{file.label}, {member.filename}",
                    (PurePosixPath(member.filename).name, *file.names),
                )


def plain_files(file: Plain, allowed: int | None = None) -> Iterator[Plain]:
    """Each is on disk only until the next is asked for."""
    size = file.path.stat().st_size
    if size > limits.FILE_BYTES:
        raise Refusal(f"{file.label}: {size:,} bytes is past the limit of {limits.FILE_BYTES:,}. Split the file.")
    with file.path.open("rb") as opened:
        start = opened.read(5)
    is_zip = start.startswith(_ZIP) and start[2:3] in {b"\x03", b"\x05"}
    if file.is_sheet or not (is_zip or start.startswith((_GZIP, _XLS, _PARQUET))):
        yield file
        return
    if len(file.names) > _DEPTH:
        raise Refusal(f"{file.label}: archives are nested past the limit of {_DEPTH}.")
    allowed = min(allowed or limits.FILE_BYTES, _allowance(size))
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        try:
            if start.startswith(_GZIP):
                _copy(gzip.open(file.path), scratch / "unpacked", allowed, file.label)  # noqa: SIM115
                inner: Iterator[Plain] = iter(
                    [Plain(scratch / "unpacked", file.label, (file.names[0].removesuffix(".gz"), *file.names))]
                )
            elif start.startswith(_PARQUET):
                if not parquet.write_as_csv(file.path, scratch / "table", file.label, allowed):
                    raise _too_large(file.label, allowed)
                inner = iter([Plain(scratch / "table", file.label, file.names, is_sheet=True, has_points=True)])
            else:
                inner = _from_zip(file, scratch, allowed) if is_zip else _sheets(file, scratch)
            for one in inner:
                # What is packed twice gets no more room than was left the first time.
                yield from plain_files(one, max(allowed * one.path.stat().st_size // max(size, 1) // 5, 10**6))
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
            raise Refusal(f"{file.label}: this archive is damaged, cut short or locked ({error}).") from error
