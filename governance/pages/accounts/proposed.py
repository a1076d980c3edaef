"""Changes to accounts that wait for a second person."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from events.schemas.access import STAFF
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import origin_of
from events.toolkit.panels import Button, Form, Link, Panel, Table
from governance import voting
from governance.accounts.notices import in_words
from governance.models import Proposal
from governance.proposals import drafts


def say_outcome(request: HttpRequest, proposal: Proposal | None, done: str) -> None:
    waits = "Proposed. It counts once somebody else in operations or the committee approves it."
    messages.success(request, waits if proposal else done)


def waiting_panels(request: HttpRequest, username: str | None = None) -> list[Panel]:
    """An administrator with no role cannot open Proposals, so they follow and withdraw their own here."""
    rows, own = [], []
    for proposal in drafts.open_ones(drafts.ACCOUNT):
        acts = drafts.events_of(proposal)
        if username not in {None, acts[0].username}:
            continue
        title = f"{proposal.id}: {proposal.title}"
        cell = Link.to(title, "proposal", proposal.id) if role_of(request.user) in STAFF else title
        rows.append((cell, " ".join(map(in_words, acts)), proposal.proposer, proposal.opened_at))
        if proposal.proposer == request.user.get_username():
            own.append(Button(f"Withdraw {proposal.id}", "withdraw", str(proposal.id), primary=False))
    panels: list[Panel] = []
    if rows:
        panels.append(Table("Waiting for a second person", ("Proposal", "Change", "From", "Opened"), rows))
    if own and username is None:
        panels.append(Form("", LedgerForm(), own, action=reverse("accounts")))
    return panels


def withdraw(request: HttpRequest) -> HttpResponseBase:
    for proposal in drafts.open_ones(drafts.ACCOUNT):
        if str(proposal.id) == request.POST["withdraw"]:
            voting.withdraw_proposal(proposal, origin_of(request))
            messages.success(request, "Withdrawn.")
    return redirect("accounts")
