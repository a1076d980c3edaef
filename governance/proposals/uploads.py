"""Files that come in by the admin site or the API. Market data is recorded; the rest becomes a proposal."""

import re
import secrets
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from django.conf import settings

from events import log
from events.errors import NotFound, Refusal
from events.reading.feeds import feed_text, options_for
from events.reading.files import read_paths
from events.reading.first_rows import FirstRows, first_rows
from events.reading.options import ReadOptions
from events.recording.plan import OUTCOMES, Plan
from events.recording.record import record
from events.schemas.decisions import MemberChange
from events.schemas.feeds import Feed
from events.storage.locks import log_lock
from events.tables import facts
from governance.models import Proposal
from governance.proposals.changes import Change, last_priced_day, propose
from governance.proposals.dividends import yield_warnings, yields_of
from governance.proposals.two_people import needs_approval
from governance.proposals.upload_contents import Contents, contents_of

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
    return Change(batch, corrects, skip_unknown=options.skip_unknown, is_entered=True)


def take_in(change: Change, origin: log.Origin) -> tuple[Plan, Proposal | None]:
    if change.corrects and not origin.reason.strip():
        raise Refusal("A correction needs a reason.")
    with log_lock():
        # Members are checked when they are proposed: that takes a replay, which must not hold the lock.
        plan = replace(change, is_entered=False).plan()
        plan.problems.refuse_any()
        if not needs_approval(plan):
            return record(change.batch, origin, skip_unknown=change.skip_unknown), None
    if plan.changed(MemberChange):
        plan = change.plan()  # for its warnings
    return plan, propose(change, replace(origin, reason=origin.reason or "Uploaded"))


class NewFeed(NamedTuple):
    name: str
    files: str


class Upload(NamedTuple):
    stash: str
    options: ReadOptions
    corrects: bool
    new_feed: NewFeed | None = None


def _with_its_feed(path: Path, options: ReadOptions) -> ReadOptions:
    return options_for(path.name, options, facts.recorded(Feed))


def _top_of(upload: Upload) -> FirstRows | None:
    """Of the first table whose columns are unknown, or else of the first table."""
    found: list[FirstRows] = []
    for path in sorted(_folder(upload.stash).iterdir())[:10]:
        with suppress(Refusal):
            found += first_rows(path, _with_its_feed(path, upload.options))
    return min(found, key=lambda one: (bool(one.kind) or len(one.headings) < 2, len(one.headings) < 2), default=None)


def _as_a_feed(upload: Upload, new: NewFeed) -> Change:
    if any(feed.name == new.name for feed in facts.recorded(Feed)):
        raise Refusal(f"There is a feed {new.name} already. Choose another name, or upload its file as a correction.")
    text = feed_text(*new, _with_its_feed(min(_folder(upload.stash).iterdir()), upload.options))
    own = stash([(f"{new.name}.yaml", [text.encode()])])
    try:
        return read_stash(own, ReadOptions(), corrects=False)
    finally:
        discard(own)


class Reading(NamedTuple):
    """How an upload was read, and what it would do."""

    notes: list[str]
    counts: dict[str, list[int]]  # for each kind, by `OUTCOMES`
    replaced: list[str]
    warnings: list[str]
    needs_approval: bool
    contents: Contents


class Preview(NamedTuple):
    top: FirstRows | None
    reading: Reading | None
    refusal: str


def _reading(change: Change, plan: Plan) -> Reading:
    counts = {kind: [own[outcome] for outcome in OUTCOMES] for kind, own in plan.counts.items() if own.total()}
    asks = not plan.problems.count and needs_approval(plan)
    rows, as_of = (given.row for given in plan.changes), last_priced_day()
    warnings = [*plan.warnings, *(yield_warnings(yields_of(rows, plan.gone, as_of)) if as_of else ())]
    return Reading(change.batch.notes, counts, plan.replaced, warnings, asks, contents_of(change.batch, plan))


def preview_stash(upload: Upload) -> Preview:
    top, reading = _top_of(upload), None
    try:
        change = read_stash(upload.stash, upload.options, upload.corrects)
        reading = _reading(change, plan := change.plan())
        plan.problems.refuse_any("This cannot be recorded")
        if upload.new_feed:
            reading = reading._replace(notes=[*reading.notes, *_as_a_feed(upload, upload.new_feed).batch.notes])
    except Refusal as refusal:
        return Preview(top, reading, str(refusal))
    return Preview(top, reading, "")


class TakenIn(NamedTuple):
    summary: list[str]
    proposal: int | None
    of_the_feed: str = ""


def _propose_feed(feed: Change, origin: log.Origin) -> str:
    """The file is in by now, so a refusal is only news."""
    try:
        proposal = propose(feed, replace(origin, reason=origin.reason or "Saved from an upload"))
    except Refusal as refusal:
        return f"The feed was not proposed. {refusal}"
    return f"The feed is proposal {proposal.id}, and can be used once a second person approves it."


def take_in_stash(upload: Upload, origin: log.Origin) -> TakenIn:
    feed = _as_a_feed(upload, upload.new_feed) if upload.new_feed else None
    plan, proposal = take_in(read_stash(upload.stash, upload.options, upload.corrects), origin)
    discard(upload.stash)
    return TakenIn(list(plan.summary()), proposal.id if proposal else None, _propose_feed(feed, origin) if feed else "")
