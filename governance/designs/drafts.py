"""Saving and discarding drafts."""

import re
from typing import NamedTuple

from events import log
from events.errors import Conflict, NotFound
from events.reading.batch import Source
from events.storage.locks import log_lock
from governance.designs.schemas import DesignDiscarded, DesignSaved
from indices.models import Design


class Draft(NamedTuple):
    """What a designer has typed, saved or not."""

    title: str
    text: str
    members: str = ""
    started_from: str = ""

    @classmethod
    def of(cls, design: Design) -> "Draft":
        return cls(design.title, design.text, design.members, design.started_from)


def design_numbered(id: int) -> Design:
    if design := Design.objects.filter(id=id).first():
        return design
    raise NotFound(f"There is no draft {id}.")


def source_of(design: Design) -> Source:
    """What a proposal gives in place of a file. So the draft links to it, and the log names the draft."""
    return Source(f"draft {design.id}")


def design_behind(source_name: str, source_digest: str) -> int | None:
    found = re.fullmatch(r"draft ([0-9]{1,18})", source_name)
    return int(found[1]) if found and not source_digest else None  # a file has a digest, whatever its name


def _as_seen(id: int, revision: int | None) -> Design:
    design = design_numbered(id)
    if design.is_discarded:
        raise Conflict("This draft has been discarded. What you have can still be saved as a new draft.")
    if design.revision != revision:
        raise Conflict(f"{design.saved_by} saved this draft after you opened it, so nothing was changed.")
    return design


def save(draft: Draft, origin: log.Origin, id: int | None = None, revision: int | None = None) -> int:
    """A new draft, or one that is still at the `revision` that its editor saw. Returns its id."""
    saved = DesignSaved(draft.title, draft.text, draft.members, draft.started_from or None, id)
    if id is None:
        return log.append(origin, saved)
    with log_lock():
        if Draft.of(_as_seen(id, revision)) != draft:
            log.append(origin, saved)
    return id


def discard(id: int, revision: int | None, origin: log.Origin) -> None:
    with log_lock():
        log.append(origin, DesignDiscarded(id, _as_seen(id, revision).title))
