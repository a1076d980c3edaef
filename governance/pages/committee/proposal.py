"""The page on which a proposal, hold or case is read and voted on."""

from dataclasses import replace
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import NotFound
from events.models import Event
from events.pages.telling import story_of
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.pages import LOG_READERS, csv_download, event_links, page
from events.toolkit.panels import Badge, Link, Page, Pairs, Panel, Table
from events.words import spoken
from governance import conflicts
from governance.models import Proposal, Vote
from governance.pages.committee.ballot import act, ballot_panel, too_few_voters, vote_form
from governance.pages.committee.cases import case_panels, covered_table
from governance.pages.committee.conflicts import conflicts_table
from governance.pages.operations.holds import hold_panels
from governance.pages.proposals import impact_panels, impact_table, notice_warnings, status_of
from governance.proposals import register
from governance.proposals.changes import payload_of
from governance.proposals.register import Motion
from governance.proposals.words import reworded, without_internal_names
from indices.models import Index

MOST_EVENTS = 20
MOST_REWORDED = 40


def _in_todays_words(motion: Motion) -> Motion:
    """For showing only: what is stored is what was voted on."""
    texts = [motion.title, *motion.impact.summary]
    kinds = {text.removeprefix("Cancel ").partition(": ")[0] for text in texts}
    payloads = [payload_of(one) for one in motion.terms.changes[:MOST_REWORDED] if one.type.partition(".")[0] in kinds]
    title, *summary = (reworded(text, payloads, MOST_REWORDED) for text in texts)
    warnings = list(map(without_internal_names, motion.impact.warnings))
    return motion._replace(title=title, impact=replace(motion.impact, summary=summary, warnings=warnings))


def _facts(request: HttpRequest, proposal: Proposal) -> Pairs:
    is_an_index = Index.objects.filter(code=proposal.index).exists()
    facts: list[tuple[str, Any]] = [
        ("Status", status_of(proposal)),
        ("Index", Link.to(proposal.index, "index", proposal.index) if is_an_index else ""),
        ("Opened", proposal.opened_at),
        ("Closed", proposal.closed_at),
    ]
    if register.sees_discussion(request.user, proposal):
        events = event_links(request, filter(None, (proposal.id, proposal.revision, proposal.closed_by)))
        facts += [("Proposed by", proposal.proposer), ("Reason", proposal.reason), ("Events", events)]
        cause = Event.objects.filter(position=proposal.closed_by or 0).exclude(cause=None).values("cause")
        if decided_with := Proposal.objects.filter(closed_by__in=cause).first():
            facts.append(("Decided by the vote on", Link.to(decided_with.title, "proposal", decided_with.id)))
    return Pairs("", [pair for pair in facts if pair[1]])


def _standing(cast: Vote, proposal: Proposal) -> Badge | None:
    if cast.set_aside_by:
        return Badge("no longer counts: a conflict of interest")
    return None if cast.revision == proposal.revision else Badge("no longer counts")


def _votes(request: HttpRequest, proposal: Proposal) -> Table | None:
    rows = [
        (
            cast.voter,
            spoken(cast.choice),
            cast.reason,
            cast.cast_at,
            event_links(request, [cast.id]),
            _standing(cast, proposal),
        )
        for cast in Vote.objects.filter(proposal=proposal.id).order_by("id")
    ]
    return Table("Votes", ("Voter", "Choice", "Reason", "When", "Event", ""), rows) if rows else None


def _recorded(request: HttpRequest, proposal: Proposal) -> Table | None:
    if not proposal.closed_by:
        return None
    events = Event.objects.filter(cause=proposal.closed_by).order_by("position")
    rows = []
    for event in events[:MOST_EVENTS]:
        told = story_of(event).told
        rows.append((told.sentence, event_links(request, [event.position]), told.page))
    count = events.count()
    note = f"The first {MOST_EVENTS} of {count:,} events." if count > MOST_EVENTS else ""
    links = [Link.to("The decision's event", "event", proposal.closed_by)]
    return Table("What it recorded", ("What", "Event", ""), rows, note=note, links=links) if rows else None


def _evidence(request: HttpRequest, proposal: Proposal, motion: Motion) -> list[Panel | None]:
    """What there is to decide on. The first panel says it in words."""
    if proposal.kind == register.RESTATEMENT:
        return case_panels(request, proposal, motion)
    return impact_panels(request, motion.impact, downloadable=True)


@page(*STAFF, posting=(COMMITTEE, OPERATIONS))
def proposal_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    proposal = register.visible_to(request.user).filter(id=id).first()
    if proposal is None:
        raise NotFound(f"There is no proposal {id} that you can see.")
    form, role = vote_form(request, proposal), role_of(request.user)
    if form.is_valid():
        act(request, proposal, form)
    if form.is_bound and list(form.errors) != ["reason"]:
        return redirect("proposal", id)
    motion, is_open = _in_todays_words(register.motion_of(proposal)), proposal.status == "open"
    for number, table in enumerate(motion.impact.tables):
        if request.GET.get("table") == str(number):
            return csv_download(f"proposal-{id}-{number}.csv", table.columns, table.rows)
    words, *evidence = _evidence(request, proposal, motion)
    panels = [words, _facts(request, proposal), *evidence]
    warnings = [*motion.impact.warnings, *notice_warnings(motion.terms)] if is_open else []
    if is_open:  # what follows is as of now, and not as it was proposed
        panels.append(covered_table(request, proposal))
        if proposal.kind == register.HOLD:
            panels += hold_panels(request, proposal.index)
    if register.sees_discussion(request.user, proposal):
        panels.append(_votes(request, proposal))
    if role in LOG_READERS:
        panels += [conflicts_table(request, conflicts.on_proposal(proposal)), _recorded(request, proposal)]
        warnings += too_few_voters(proposal) if is_open else []
    panels.append(ballot_panel(request, proposal, form))
    if proposal.kind == register.RESTATEMENT:  # its levels come last, since they are many
        panels.append(impact_table(request, motion.impact.tables[1], 1))
    links = [Link.to("Declare a conflict", "new_conflict", proposal=id)] if is_open and role == COMMITTEE else []
    return Page(motion.title, panels, links=links, warnings=warnings)
