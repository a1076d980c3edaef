"""The sentences in which auditors read the events of indices and governance. Importing this registers them."""

from events.models import Event
from events.numbers import counted
from events.pages.telling import Told, tell
from events.schemas import access
from events.schemas.rows import Recorded, Rows
from events.toolkit.panels import Link
from events.words import spoken
from governance import schemas
from governance.accounts.notices import in_words
from governance.models import Announcement, Matter, Proposal
from governance.proposals.words import sentence
from indices.models import shown
from indices.schemas import LevelsPublished, VisibilitySet

_OUTCOMES = {
    "approve": "is approved",
    "reject": "is rejected",
    "release": "is released",
    "restate": "is decided: restate",
    "withdrawn": "is withdrawn",
    "lapsed": "lapses",
}


Titled = type[Proposal | Announcement | Matter]


def _link(model: Titled, id: int) -> Link:
    return Link.to(f"{model.__name__} {id}", model.__name__.lower(), id)


def _titled(model: Titled, id: int) -> tuple[str, Link]:
    title = model.objects.filter(id=id).values_list("title", flat=True).first()
    return f"“{title}”", _link(model, id)


@tell.register(Rows)
def _facts(payload: Rows, event: Event) -> Told:  # type: ignore[type-arg]
    how = "Withdrawn: " if not isinstance(payload, Recorded) else "Corrected: " if payload.replaces else ""
    return Told(how + "; ".join(map(sentence, payload.rows)))


@tell.register
def _levels(payload: LevelsPublished, event: Event) -> Told:
    if not payload.dates:
        return Told(f"{payload.index} withdraws the levels of {counted(len(payload.withdrawn), 'day')}")
    last, first = payload.dates[-1], payload.series[0]
    verb, link = "restates" if payload.restates else "publishes", Link.to("Explain", "day", payload.index, last)
    days = str(last) if len(payload.dates) == 1 else f"{len(payload.dates):,} days, from {payload.dates[0]} to {last}"
    level = first.levels[-1]
    ending = "" if level is None else f": {first.currency} {first.return_type} closes at {shown(level)}"
    return Told(f"{payload.index} {verb} {days}{ending}", link)


@tell.register
def _visibility(payload: VisibilitySet, event: Event) -> Told:
    return Told(f"{payload.index} is now {'public' if payload.public else 'private'}")


@tell.register
def _account(payload: access.AccountEvent, event: Event) -> Told:
    return Told(f"The account {payload.username}. {in_words(payload).removesuffix('.')}")


@tell.register
def _password_link(payload: access.PasswordLinkIssued, event: Event) -> Told:
    return Told(f"A link for choosing the password of {payload.username} is made for {payload.email}")


@tell.register
def _quorum(payload: access.QuorumSet, event: Event) -> Told:
    return Told(f"A decision of the committee now takes {counted(payload.votes, 'vote')}")


@tell.register
def _opened(payload: schemas.ProposalOpened, event: Event) -> Told:
    who = "The close puts to the committee" if event.channel == "system" else f"{event.actor} proposes"
    return Told(f"{who} “{payload.title}”", _link(Proposal, event.position))


@tell.register
def _revised(payload: schemas.ProposalRevised, event: Event) -> Told:
    title, link = _titled(Proposal, payload.proposal)
    return Told(f"{title} is revised, and its votes start again", link)


@tell.register
def _voted(payload: schemas.VoteCast, event: Event) -> Told:
    title, link = _titled(Proposal, payload.proposal)
    related = ", and on the cases of the same cause" if payload.for_related else ""
    return Told(f"{event.actor} votes “{spoken(payload.choice)}” on {title}{related}", link)


@tell.register
def _closed(payload: schemas.ProposalClosed, event: Event) -> Told:
    title, link = _titled(Proposal, payload.proposal)
    return Told(f"{title} {_OUTCOMES.get(payload.outcome, f'is decided: {spoken(payload.outcome)}')}", link)


@tell.register
def _progress(payload: schemas.ProgressNoted, event: Event) -> Told:
    why = payload.message.removesuffix(".") or f"It has taken in the log up to event {payload.replayed_to}"
    return Told(f"{payload.index} is {payload.status}. {why}")


@tell.register
def _released(payload: schemas.HoldReleased, event: Event) -> Told:
    return Told(f"The hold on {payload.index} for {payload.day} is released, in spite of: {payload.findings[0]}")


@tell.register
def _settled(payload: schemas.RestatementSettled, event: Event) -> Told:
    standing = f", and {counted(len(payload.standing), 'difference')} stay in the record" if payload.standing else ""
    return Told(f"The restatement case of {payload.index} is settled: {spoken(payload.outcome)}{standing}")


@tell.register
def _matter_opened(payload: schemas.MatterOpened, event: Event) -> Told:
    return Told(f"The {spoken(payload.kind)} “{payload.title}” is opened", _link(Matter, event.position))


@tell.register
def _matter_noted(payload: schemas.MatterNoted, event: Event) -> Told:
    title, link = _titled(Matter, payload.matter)
    return Told(f"{payload.author} adds to {title}", link)


@tell.register
def _matter_closed(payload: schemas.MatterClosed, event: Event) -> Told:
    title, link = _titled(Matter, payload.matter)
    return Told(f"{title} is closed", link)


@tell.register
def _drafted(payload: schemas.AnnouncementDrafted, event: Event) -> Told:
    return Told(f"The announcement “{payload.title}” is drafted", _link(Announcement, event.position))


@tell.register
def _amended(payload: schemas.AnnouncementAmended, event: Event) -> Told:
    return Told(f"The announcement “{payload.title}” is amended", _link(Announcement, payload.announcement))


@tell.register
def _cancelled(payload: schemas.AnnouncementCancelled, event: Event) -> Told:
    title, link = _titled(Announcement, payload.announcement)
    return Told(f"The announcement {title} is cancelled", link)


@tell.register
def _announced(payload: schemas.AnnouncementReleased, event: Event) -> Told:
    title, link = _titled(Announcement, payload.announcement)
    return Told(f"The announcement {title} is released, to {counted(len(payload.recipients), 'client')}", link)


@tell.register
def _delivered(payload: schemas.DeliveryAttempted, event: Event) -> Told:
    title, link = _titled(Announcement, payload.announcement)
    if payload.error:
        return Told(f"{title} could not be e-mailed to {payload.recipient}: {payload.error}", link)
    return Told(f"{title} is e-mailed to {payload.recipient}", link)
