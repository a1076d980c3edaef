"""The sentences in which the log's readers see drafts. Importing this registers them."""

from events.models import Event
from events.pages.telling import Told, tell
from events.toolkit.panels import Link
from governance.designs.schemas import DesignDiscarded, DesignSaved


@tell.register
def _saved(payload: DesignSaved, event: Event) -> Told:
    id, verb = payload.design or event.position, "saves" if payload.design else "starts"
    return Told(f"{event.actor} {verb} the draft “{payload.title}”", Link.to(f"Draft {id}", "design", id))


@tell.register
def _discarded(payload: DesignDiscarded, event: Event) -> Told:
    link = Link.to(f"Draft {payload.design}", "design", payload.design)
    return Told(f"{event.actor} discards the draft “{payload.title}”", link)
