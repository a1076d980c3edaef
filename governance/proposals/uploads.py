"""Files that come in by the admin site or the API. Market data is recorded; the rest becomes a proposal."""

import re
import secrets
import shutil
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from django.conf import settings

from events import log
from events.errors import NotFound, Refusal
from events.reading.files import read_paths
from events.reading.options import ReadOptions
from events.recording.plan import OUTCOMES, Plan
from events.recording.record import record
from events.schemas.feeds import Feed
from events.storage.database import log_lock
from events.tables import facts
from governance.models import Proposal
from governance.proposals.changes import Change, propose
from governance.proposals.two_people import needs_approval

_KEPT_SECONDS = 24 * 3600
_NAME_BYTES = 230  # a feed knows its files by their whole names


def stash(uploads: Iterable[tuple[str, Iterable[bytes]]]) -> str:
    """Keep uploaded files until they are confirmed, and return the name of their folder."""
    root = settings.HOME / "uploads"
    for old in root.glob("*"):
        if old.stat().st_mtime < time.time() - _KEPT_SECONDS:
            shutil.rmtree(old, ignore_errors=True)
    folder = root / secrets.token_hex(16)
    folder.mkdir(parents=True)
    for name, chunks in uploads:
        safe = re.sub(r"[^\w .()+&-]", "_", Path(name).name).encode()[-_NAME_BYTES:].decode(errors="ignore")
        safe = safe.lstrip(".") or "upload"
        while (folder / safe).exists():
            safe = f"{Path(safe).stem}_{Path(safe).suffix}"
        with (folder / safe).open("wb") as file:
            file.writelines(chunks)
    return folder.name


def _folder(name: str) -> Path:
    folder: Path = settings.HOME / "uploads" / name
    if not re.fullmatch("[0-9a-f]{32}", name) or not folder.is_dir():
        raise NotFound("This upload has expired or was recorded already. Upload it again.")
    return folder


def discard(name: str) -> None:
    shutil.rmtree(_folder(name))


def read_stash(name: str, options: ReadOptions, corrects: bool) -> Change:
    batch = read_paths([_folder(name)], options, bare_names=True, feeds=facts.recorded(Feed))
    return Change(batch, corrects, skip_unknown=options.skip_unknown)


def take_in(change: Change, origin: log.Origin) -> tuple[Plan, Proposal | None]:
    if change.corrects and not origin.reason.strip():
        raise Refusal("A correction needs a reason.")
    with log_lock():
        plan = change.plan()
        plan.problems.refuse_any()
        if not needs_approval(plan):
            return record(change.batch, origin, skip_unknown=change.skip_unknown), None
    return plan, propose(change, replace(origin, reason=origin.reason or "Uploaded"))


class Reading(NamedTuple):
    """How an upload was read, and what it would do."""

    notes: list[str]
    counts: dict[str, list[int]]  # for each kind, by `OUTCOMES`
    replaced: list[str]
    warnings: list[str]
    refusal: str
    needs_approval: bool


def preview_stash(name: str, options: ReadOptions, corrects: bool) -> Reading:
    change = read_stash(name, options, corrects)
    plan, refusal = change.plan(), ""
    try:
        plan.problems.refuse_any("This cannot be recorded")
    except Refusal as error:
        refusal = str(error)
    counts = {kind: [own[outcome] for outcome in OUTCOMES] for kind, own in plan.counts.items() if own.total()}
    asks = not refusal and needs_approval(plan)
    return Reading(change.batch.notes, counts, plan.replaced, plan.warnings, refusal, asks)


class TakenIn(NamedTuple):
    summary: list[str]
    proposal: int | None


def take_in_stash(name: str, options: ReadOptions, corrects: bool, origin: log.Origin) -> TakenIn:
    plan, proposal = take_in(read_stash(name, options, corrects), origin)
    discard(name)
    return TakenIn(list(plan.summary()), proposal.id if proposal else None)
