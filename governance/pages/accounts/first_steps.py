"""The steps from a new installation to its first published index, for Today."""

from collections.abc import Sequence
from typing import NamedTuple

from django.http import HttpRequest

from calculations.models import Progress
from events.models import Event, Fact
from events.numbers import counted
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.schemas.market import Security, ShareRecord
from events.schemas.prices import PricesRecorded
from events.toolkit.pages import ADMINISTRATOR, roles_of
from events.toolkit.panels import Badge, Link, Table
from governance.accounts import invitations, quorum_changes
from governance.accounts.standing import WITHOUT_PASSWORD, holders_of
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.quorum import quorum_in_force
from indices.models import Index


class Step(NamedTuple):
    title: str
    is_done: bool
    who: str
    advice: str
    url: str
    roles: Sequence[str]  # those who get the link
    is_optional: bool = False


def _url(name: str, *args: object) -> str:
    return Link.to("", name, *args).url


def _joined(role: str) -> int:
    return holders_of(role).exclude(WITHOUT_PASSWORD).count()


def _people() -> list[Step]:
    operations, members, votes = _joined(OPERATIONS), _joined(COMMITTEE), quorum_in_force()
    has_both = bool(operations and members)
    team = f"{operations} in operations and {members} on the committee."
    if waiting := invitations.pending().count():
        team += f" {counted(waiting, 'invitation')} pending."
    if not has_both:
        team += " It takes one of each: alone, you cannot launch an index in the browser."
    quorum = f"A decision takes {counted(votes, 'vote')}. {quorum_changes.consequence(votes, members)}"
    if members <= votes and votes > 1:
        quorum += " With fewer than three members, choose a quorum of 1."
    everybody = (*STAFF, ADMINISTRATOR)
    return [
        Step("Invite your colleagues", has_both, "Administrator", team, _url("invitations"), [ADMINISTRATOR]),
        Step("Have a committee that can decide", members >= votes, "Committee", quorum, _url("quorum"), everybody),
    ]


def _data() -> list[Step]:
    def upload(title: str, is_done: bool, advice: str, is_optional: bool = False) -> Step:
        return Step(title, is_done, "Operations", advice, _url("upload"), [OPERATIONS], is_optional)

    current = Fact.objects.filter(superseded_at=None)
    return [
        upload(
            "Upload the securities",
            current.filter(kind=Security.KIND).exists(),
            "Each one's id, name, exchange and currency. The page has a template for every file.",
        ),
        upload(
            "Upload the closes",
            Event.objects.filter(type=PricesRecorded.TYPE).exists(),
            "As traded, from the index's base date on.",
        ),
        upload(
            "Upload the share counts",
            current.filter(kind=ShareRecord.KIND).exists(),
            "For an index that selects or weights by market value.",
            is_optional=True,
        ),
    ]


def _launch(request: HttpRequest, index: Index | None) -> list[Step]:
    """Only a proposal that this person may see counts, so operations learn of the committee's once it is approved."""
    proposal: Proposal | None = register.visible_to(request.user).filter(kind="launch", status="open").first()
    design = "Start from a preset, back-test it, and propose it. Operations can upload a methodology's file instead."
    vote = f"{proposal.title} waits for votes." if proposal else "Members other than the proposer approve the launch."
    ballot = _url("proposal", proposal.id) if proposal else _url("proposals")
    return [
        Step(
            "Design and propose an index",
            bool(index or proposal),
            "Committee",
            design,
            _url("designs"),
            [COMMITTEE],
        ),
        Step("Vote on it", bool(index), "Committee", vote, ballot, [COMMITTEE]),
    ]


def _first_close(index: Index | None) -> Step:
    advice = "The scheduler publishes it within a minute of the vote, unless the server was started without one."
    if index and (progress := Progress.objects.filter(index=index.code).exclude(message="").first()):
        advice = f"{index.code} is not published yet. {progress.message}"
    return Step("The first close", False, "Automatic", advice, _url("closes"), STAFF)


def _state(step: Step) -> Badge:
    if step.is_done:
        return Badge("done", "good")
    return Badge("if needed") if step.is_optional else Badge("to do", "warn")


def first_steps(request: HttpRequest) -> Table | None:
    """None once an index is published."""
    if Index.objects.exclude(published_through=None).exists():
        return None
    index, own = Index.objects.order_by("code").first(), roles_of(request)
    rows = [
        (Link(step.title, step.url) if own & set(step.roles) else step.title, _state(step), step.who, step.advice)
        for step in (*_people(), *_data(), *_launch(request, index), _first_close(index))
    ]
    return Table("Steps to your first index", ("Step", "Status", "Who", "Notes"), rows)
