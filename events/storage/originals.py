"""The files that facts were recorded from, compressed and named by their SHA-256."""

import gzip
import hashlib
import os
import re
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import IO

from django.conf import settings
from isal import igzip, isal_zlib

from events.errors import Conflict, NotFound, Refusal
from events.models import Event, Original
from events.progress import tracked
from events.storage.bulk import chunks

_BLOCK = 4 << 20  # large, so that the compressing thread seldom waits for the interpreter
_ABANDONED_SECONDS = 24 * 3600


def path_of(digest: str) -> Path:
    return Path(settings.HOME, "sources", digest[:2], f"{digest}.gz")


def sync(path: Path) -> None:
    """Have a file, or a folder's entries, outlast a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _hashed(source: IO[bytes] | gzip.GzipFile, copy: IO[bytes] | None) -> str:
    digest = hashlib.sha256()
    while block := source.read(_BLOCK):
        digest.update(block)
        if copy:
            copy.write(block)
    return digest.hexdigest()


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return _hashed(file, None)


def _compress(plain: Path) -> Path:
    """ISA-L writes plain gzip, several times as fast as zlib."""
    packed = plain.parent.with_suffix(".gz")
    with plain.open("rb") as source, igzip.IGzipFile(packed, "wb", compresslevel=1, mtime=0) as target:
        shutil.copyfileobj(source, target, _BLOCK)
    return packed


class Drafts:
    """The files of one batch. Those that are not kept go when the batch does."""

    def __init__(self) -> None:
        self._packed: dict[str, Future[Path]] = {}

    @cached_property
    def _compressor(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(1)

    @cached_property
    def _folder(self) -> Path:
        root = settings.HOME / "sources" / ".drafts"  # on the same disk, so that keeping is a rename
        root.mkdir(parents=True, exist_ok=True)
        for old in root.iterdir():
            with suppress(FileNotFoundError):
                if old.stat().st_mtime < time.time() - _ABANDONED_SECONDS:
                    shutil.rmtree(old, ignore_errors=True)
        folder = Path(tempfile.mkdtemp(dir=root))
        weakref.finalize(self, _discard, folder, self._compressor)
        return folder

    @contextmanager
    def copy_of(self, path: Path) -> Iterator[tuple[Path, str]]:
        """A private copy and its digest. Whatever becomes of `path`, the same bytes are hashed, read and kept."""
        plain = Path(tempfile.mkdtemp(dir=self._folder), path.name)
        with path.open("rb") as source, plain.open("wb") as copy:
            digest = _hashed(source, copy)
        packing = self._packed[digest] = self._compressor.submit(_compress, plain)
        try:
            yield plain, digest
        finally:
            packing.add_done_callback(lambda _: plain.unlink(missing_ok=True))

    def keep(self, digests: Iterable[str]) -> None:
        """Call it last in the transaction that names them: a crash then leaves a spare file, never a missing one."""
        known = (Original.objects.filter(digest__in=some) for some in chunks(self._packed))
        lost = {one.digest for some in known for one in some if not path_of(one.digest).exists()}
        for digest in sorted(self._packed.keys() & {*digests, *lost}):
            packed, target = self._packed[digest].result(), path_of(digest)
            if packed.exists():  # or else this batch was recorded before
                target.parent.mkdir(exist_ok=True)
                sync(packed)
                packed.replace(target)
                sync(target.parent)
            Original.objects.get_or_create(digest=digest)


def _discard(folder: Path, compressor: ThreadPoolExecutor) -> None:
    compressor.shutdown(wait=False, cancel_futures=True)
    shutil.rmtree(folder, ignore_errors=True)


def is_kept(digest: str) -> bool:
    """Or should be. A restored log has no list of originals, but their folder may have been copied."""
    if not re.fullmatch("[0-9a-f]{64}", digest):
        return False
    is_listed = Original.objects.filter(digest=digest).exists()
    return is_listed or (path_of(digest).exists() and Event.objects.filter(source_digest=digest).exists())


def _fault(digest: str, copy: IO[bytes] | None = None) -> str | None:
    try:
        with igzip.IGzipFile(path_of(digest)) as packed:
            is_whole = _hashed(packed, copy) == digest
    except FileNotFoundError:
        return f"{path_of(digest).relative_to(settings.HOME)} is missing"
    except (gzip.BadGzipFile, EOFError, isal_zlib.IsalError):  # type: ignore[misc]
        is_whole = False
    return None if is_whole else f"{path_of(digest).relative_to(settings.HOME)} is damaged"


def opened(digest: str) -> tuple[str, IO[bytes]]:
    """Its name and its bytes, which are checked before any is given out."""
    if not is_kept(digest):
        raise NotFound("No file with this SHA-256 is kept.")
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    if fault := _fault(digest, copy):
        copy.close()
        raise Conflict(f"The original {fault}. Restore it from a backup.")
    copy.seek(0)
    names = Event.objects.filter(source_digest=digest).order_by("position").values_list("source_name", flat=True)
    return names.first() or digest, copy


def check_all() -> int:
    """Returns how many originals there are."""
    named = Event.objects.exclude(source_digest="").values_list("source_digest", flat=True).distinct()
    digests = {*Original.objects.values_list("digest", flat=True), *(one for one in named if path_of(one).exists())}
    faults = [fault for digest in tracked(sorted(digests), "Checking originals", "files") if (fault := _fault(digest))]
    if faults:
        more = f", and {len(faults) - 5:,} more" if len(faults) > 5 else ""
        raise Refusal(
            f"The log holds, but not its originals: {'; '.join(faults[:5])}{more}. Restore them from a backup."
        )
    return len(digests)
