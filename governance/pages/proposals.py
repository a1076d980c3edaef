"""Proposals: the list, and the page on which one is read and voted on."""

import re
from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html

from events.errors import Conflict, NotFound, Refusal
from events.log import Origin
from events.numbers import counted
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm, long_text
from events.toolkit.pages import csv_download, event_links, origin_of, page, paged
from events.toolkit.panels import Badge, Button, Chart, Diff, Figure, Form, Link, Page, Pairs, Panel, Table, Text
from events.toolkit.waiting import as_job, is_resumed
from governance import voting
from governance.announcements.timing import notice_warning, release_time
from governance.models import Proposal, Vote
from governance.proposals import register
from governance.proposals.changes import change_in
from governance.schemas import Impact, ImpactTable, Terms
from indices.catalogue import rules_in_force
from indices.models import Index

MOST_ROWS = 200
_WORDS = {"index", "security", "actor", "file", "reason"}  # columns that are text, even if it is all digits
_TONES = {"open": "warn", "reject": "bad", "withdrawn": "plain", "lapsed": "plain"}
_SAID = {
    "approve": "approved",
    "reject": "rejected",
    "release": "released",
    "restate": "restated",
    "splice": "spliced",
    "rerun": "run again",
}


def _status(proposal: Proposal) -> Badge:
    state = proposal.outcome or "open"
    return Badge(_SAID.get(state, state).replace("_", " "), _TONES.get(state, "good"))


def proposals_table(request: HttpRequest, title: str, found: Iterable[Proposal], empty: str, **more: Any) -> Table:
    rows = [
        (
            Link.to(one.title, "proposal", one.id),
            one.kind.replace("_", " "),
            one.proposer if register.sees_discussion(request.user, one) else "",
            one.opened_at,
            _status(one),
        )
        for one in found
    ]
    return Table(title, ("Proposal", "Kind", "From", "Opened", "Status"), rows, empty, **more)


@page(*STAFF)
def proposals_page(request: HttpRequest) -> Page:
    own = register.visible_to(request.user)
    closed, links = paged(request, own.exclude(status="open").order_by("-closed_by"))
    open_ones = proposals_table(request, "Open", own.filter(status="open").order_by("id")[:500], "Nothing is open.")
    return Page("Proposals", [open_ones, proposals_table(request, "Closed", closed, "None yet.", links=links)])


def _cell(request: HttpRequest, column: str, text: str) -> Any:
    if column == "event":
        return event_links(request, [int(text[1:])])
    if column in {"now", "proposed"}:  # shown exactly as it is, with its line breaks
        return format_html('<span class="il-prose">{}</span>', text)
    if column not in _WORDS and re.fullmatch(r"-?\d+(\.\d+)?%?|stays|n/a|none", text):
        return Figure(
            re.sub(r"(?<![.\d])\d{4,}", lambda whole: f"{int(whole[0]):,}", text), signed=column.endswith("bp")
        )
    return text


def _table(request: HttpRequest, number: int, table: ImpactTable, downloadable: bool) -> Table:
    rows = [[_cell(request, *pair) for pair in zip(table.columns, row, strict=True)] for row in table.rows[:MOST_ROWS]]
    note = f"The first {MOST_ROWS} of {len(table.rows):,}." if len(table.rows) > MOST_ROWS else ""
    links = [Link("CSV", f"?table={number}")] if downloadable else []
    return Table(table.title, [name.capitalize() for name in table.columns], rows, note=note, links=links)


def impact_panels(request: HttpRequest, impact: Impact, downloadable: bool = False) -> list[Panel | None]:
    return [
        Text("In words", "\n".join(impact.summary)),
        Diff("Changes to the methodology", impact.diff) if impact.diff else None,
        Chart("Levels", impact.dates, impact.lines) if impact.dates else None,
        *(_table(request, number, table, downloadable) for number, table in enumerate(impact.tables)),
    ]


def notice_warnings(terms: Terms) -> list[str]:
    """What notice clients would get, were this approved now."""
    rows = [given.row for given in change_in(terms).batch.rows if given.row.KIND == "members"]
    warnings: list[str] = []
    for index in Index.objects.filter(code__in={row.subject for row in rows}).exclude(published_through=None):
        rules, day = rules_in_force(index), min(row.day for row in rows if row.subject == index.code)
        warnings += filter(None, [notice_warning(rules, release_time(rules, day, timezone.now()), day)])
    return warnings


class VoteForm(LedgerForm):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    reason = long_text("Reason", 2, required=False)
    for_related = forms.BooleanField(
        label="This vote decides the same matter for the other indices too",
        help_text="And for those built on them. It does so only if every deciding vote says so.",
        required=False,
        initial=True,
    )


def _vote(id: int, choice: str, role: str | None, origin: Origin, seen: int, for_related: bool) -> None:
    voting.vote(Proposal.objects.get(id=id), choice, role, origin, seen, for_related)


def _act(request: HttpRequest, proposal: Proposal, form: VoteForm) -> None:
    choice, role, origin = (
        request.POST.get("do", ""),
        role_of(request.user),
        origin_of(request, form.cleaned_data["reason"]),
    )
    try:
        if choice == "withdraw":
            voting.withdraw_proposal(proposal, origin)
        elif choice == "new_round":
            voting.start_new_round(proposal, role, origin)
        else:
            ballot = proposal.id, choice, role, origin, form.cleaned_data["revision"], form.cleaned_data["for_related"]
            is_long = voting.takes_a_replay(proposal) and not voting.obstacle(proposal, origin.actor, role)
            if is_long or is_resumed(request):
                as_job(request, f"Voting: {proposal.title}", _vote, *ballot)
            else:
                _vote(*ballot)
            proposal.refresh_from_db()
        messages.success(
            request,
            "Recorded." if proposal.status == "open" else f"Recorded. The proposal is {_status(proposal).text}.",
        )
    except Refusal as refusal:
        (messages.warning if isinstance(refusal, Conflict) else messages.error)(request, str(refusal))


def _ballot(request: HttpRequest, proposal: Proposal) -> Panel | None:
    role, name = role_of(request.user), request.user.get_username()
    obstacle, best = voting.obstacle(proposal, name, role), proposal.suggested or proposal.choices[0]
    buttons = [
        Button(c.replace("_", " ").capitalize(), value=c, primary=c == best) for c in proposal.choices if not obstacle
    ]
    if proposal.proposer == name and role in {COMMITTEE, OPERATIONS}:
        buttons.append(Button("Withdraw", value="withdraw", primary=False))
    if role == COMMITTEE and voting.is_split(proposal):
        buttons.append(Button("Start a new round", value="new_round", primary=False))
    if proposal.status != "open" or not buttons:
        return None
    suggests = f" The methodology suggests: {proposal.suggested.replace('_', ' ')}." if proposal.suggested else ""
    note = str(obstacle or f"It takes {counted(proposal.quorum, 'vote')} for one choice.{suggests}")
    form = VoteForm(initial={"revision": proposal.revision})
    if obstacle or not voting.reaches_others(proposal):
        del form.fields["for_related"]
    return Form("Your decision", form, buttons, note=note)


@page(*STAFF, posting=(COMMITTEE, OPERATIONS))
def proposal_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    proposal = register.visible_to(request.user).filter(id=id).first()
    if proposal is None:
        raise NotFound(f"There is no proposal {id} that you can see.")
    if request.method == "POST":
        if (form := VoteForm(request.POST)).is_valid():
            _act(request, proposal, form)
        return redirect("proposal", id)
    motion, is_open = register.motion_of(proposal), proposal.status == "open"
    for number, table in enumerate(motion.impact.tables):
        if request.GET.get("table") == str(number):
            return csv_download(f"proposal-{id}-{number}.csv", table.columns, table.rows)
    index = (
        Link.to(proposal.index, "index", proposal.index) if Index.objects.filter(code=proposal.index).exists() else ""
    )
    facts: list[tuple[str, Any]] = [
        ("Status", _status(proposal)),
        ("Index", index),
        (
            "The same on",
            [Link.to(one.index, "proposal", one.id) for one in register.related_to(proposal)[:MOST_ROWS]]
            if is_open
            else [],
        ),
        ("Built on these", ", ".join(voting.dependents(proposal)[:MOST_ROWS]) if is_open else ""),
        ("Opened", proposal.opened_at),
        ("Closed", proposal.closed_at),
    ]
    votes = None
    if register.sees_discussion(request.user, proposal):
        events = event_links(request, filter(None, (id, proposal.revision, proposal.closed_by)))
        facts += [("Proposed by", proposal.proposer), ("Reason", proposal.reason), ("Events", events)]
        rows = [
            (
                cast.voter,
                cast.choice.replace("_", " "),
                cast.reason,
                cast.cast_at,
                "" if cast.revision == proposal.revision else Badge("no longer counts"),
            )
            for cast in Vote.objects.filter(proposal=id).order_by("id")
        ]
        votes = Table("Votes", ("Voter", "Choice", "Reason", "When", ""), rows) if rows else None
    words, *details = impact_panels(request, motion.impact, downloadable=True)
    long_tables = details[-1:] if proposal.kind == register.RESTATEMENT else []
    return Page(
        proposal.title,
        [
            words,
            Pairs("", [pair for pair in facts if pair[1]]),
            *details[: len(details) - len(long_tables)],
            votes,
            _ballot(request, proposal),
            *long_tables,
        ],
        warnings=[*motion.impact.warnings, *notice_warnings(motion.terms)] if is_open else (),
    )
