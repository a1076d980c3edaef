"""Events about drafts of indices. They are no facts and mention no index, so no close or preview notices them."""

from dataclasses import dataclass

from events.schemas.payloads import Payload, event


@event("design.saved")
@dataclass(frozen=True)
class DesignSaved(Payload):
    """The rules and first members as they were typed, mistakes and all. With no `design`, it starts a new draft."""

    title: str
    text: str
    members: str = ""
    started_from: str | None = None
    design: int | None = None


@event("design.discarded")
@dataclass(frozen=True)
class DesignDiscarded(Payload):
    design: int
    title: str
