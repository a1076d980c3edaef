"""The committee's quorum: what it is, what a small team can do, and proposing another."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm, long_text
from events.toolkit.pages import ADMINISTRATOR, origin_of, page
from events.toolkit.panels import Button, Form, Link, Page, Panel, Stat, Table, Text
from governance.accounts import quorum_changes
from governance.accounts.standing import holders_of, is_founding
from governance.pages.entry import bound
from governance.proposals.quorum import quorum_in_force

PROPOSERS = (COMMITTEE, OPERATIONS)
_TEAMS = (
    ("Four or more", "Operations, and three on the committee", "2", "One member proposes, and two others decide."),
    ("Three", "Operations, and two on the committee", "1", "One member proposes, and the other decides."),
    (
        "Two",
        "Operations, and one on the committee",
        "1",
        "Operations propose a methodology by uploading its file, and the member decides. "
        "Nobody can decide what the member proposes.",
    ),
    (
        "One",
        "Either role",
        "",
        "You can load data as operations, or back-test as the committee. Nobody approves their own proposal, so you "
        "cannot launch an index, enter an action or correct a price in the browser. The shell's record command can, "
        "and its entries are listed as unreviewed.",
    ),
)


def team_sizes() -> Table:
    note = "A proposer has no vote. With a quorum of 1, one member alone decides a hold or a restatement."
    return Table("Working with a small team", ("People", "Roles", "Quorum", "How it works"), _TEAMS, note=note)


class QuorumForm(LedgerForm):
    votes = forms.IntegerField(label="Votes for a decision", min_value=1)
    reason = long_text("Reason", 2)


def _how_to_change(request: HttpRequest, form: QuorumForm) -> Panel:
    title = "Change the quorum"
    if settings.QUORUM:
        return Text(title, quorum_changes.FIXED)
    if is_founding(request.user.get_username()):
        links = [Link.to("Invitations", "invitations")]
        return Text(title, "Until a colleague has joined, you choose it with the founding team.", links=links)
    if role_of(request.user) not in PROPOSERS:
        return Text(title, "Operations or a member of the committee propose it, and the committee votes.")
    return Form(title, form, [Button("Propose")], note="The committee decides this, under today's quorum.")


@page(*STAFF, ADMINISTRATOR, posting=PROPOSERS)
def quorum_page(request: HttpRequest) -> Page | HttpResponseBase:
    form = QuorumForm(bound(request))
    if form.is_valid():
        with form.showing_refusals():
            origin = origin_of(request, form.cleaned_data["reason"])
            proposal = quorum_changes.propose(form.cleaned_data["votes"], origin)
            messages.success(request, "Proposed. It counts once it is approved.")
            return redirect("proposal", proposal.id)
    votes, members = quorum_in_force(), holders_of(COMMITTEE).count()
    stats = [Stat("Votes for a decision", votes), Stat("Members of the committee", members, "Invited ones included")]
    panels = [_how_to_change(request, form), team_sizes()]
    return Page("Quorum", panels, quorum_changes.consequence(votes, members), stats)
