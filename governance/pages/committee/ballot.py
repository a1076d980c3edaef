"""The form at the foot of a proposal: vote, withdraw, or start a new round."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest

from events.errors import Conflict, Refusal
from events.log import Origin
from events.numbers import counted
from events.schemas.access import COMMITTEE, OPERATIONS
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm, long_text
from events.toolkit.pages import origin_of
from events.toolkit.panels import Button, Form, Panel, Text
from events.toolkit.waiting import as_job, is_resumed
from events.words import heading, spoken
from governance import voting
from governance.models import Proposal
from governance.pages.proposals import status_of
from governance.proposals import register


class VoteForm(LedgerForm):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    reason = long_text("Reason", 2, error_messages={"required": "Give the reason for your vote. Nothing was recorded."})
    for_related = forms.BooleanField(
        label="This vote decides the same matter for the other indices too",
        help_text="And for those built on them. It does so only if every deciding vote says so.",
        required=False,
        initial=True,
    )


def _kept_as(proposal: Proposal) -> str:
    """Where the session keeps what was typed for a refused vote, until the page is shown again."""
    return f"ballot {proposal.id}"


def vote_form(request: HttpRequest, proposal: Proposal) -> VoteForm:
    """A vote of the committee needs a reason. Somebody who has no vote is told that instead."""
    is_posted = request.method == "POST"
    typed = {} if is_posted else request.session.pop(_kept_as(proposal), {})
    form = VoteForm(request.POST if is_posted else None, initial=typed | {"revision": proposal.revision})
    may_vote = not voting.obstacle(proposal, request.user.get_username(), role_of(request.user))
    is_a_vote = not is_posted or request.POST.get("do") in proposal.choices
    form.fields["reason"].required = proposal.voters == COMMITTEE and may_vote and is_a_vote
    return form


def _vote(id: int, choice: str, role: str | None, origin: Origin, seen: int, for_related: bool) -> None:
    voting.vote(Proposal.objects.get(id=id), choice, role, origin, seen, for_related)


def act(request: HttpRequest, proposal: Proposal, form: VoteForm) -> None:
    choice, role = request.POST.get("do", ""), role_of(request.user)
    origin = origin_of(request, form.cleaned_data["reason"])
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
            "Recorded." if proposal.status == "open" else f"Recorded. The proposal is {status_of(proposal).text}.",
        )
    except Refusal as refusal:
        typed = {"reason": form.cleaned_data["reason"]}
        if voting.reaches_others(proposal):  # otherwise the box was not shown
            typed["for_related"] = form.cleaned_data["for_related"]
        request.session[_kept_as(proposal)] = typed
        (messages.warning if isinstance(refusal, Conflict) else messages.error)(request, str(refusal))


def ballot_panel(request: HttpRequest, proposal: Proposal, form: VoteForm) -> Panel | None:
    role, name = role_of(request.user), request.user.get_username()
    if proposal.status != "open" or role not in {COMMITTEE, OPERATIONS}:
        return None
    obstacle, best = voting.obstacle(proposal, name, role), proposal.suggested or proposal.choices[0]
    buttons = [
        Button(heading(choice), value=choice, primary=choice == best) for choice in proposal.choices if not obstacle
    ]
    if proposal.proposer == name:
        buttons.append(Button("Withdraw", value="withdraw", primary=False))
    if (
        role == COMMITTEE
        and voting.is_split(proposal)
        and name in {proposal.proposer, *voting.possible_voters(proposal)}
    ):
        buttons.append(Button("Start a new round", value="new_round", primary=False))
    if not buttons:
        return Text("Your decision", str(obstacle))
    suggests = f" The methodology suggests: {spoken(proposal.suggested)}." if proposal.suggested else ""
    takes = "One vote decides it." if proposal.quorum == 1 else f"The first choice to get {proposal.quorum} votes wins."
    note = str(obstacle or f"{takes}{suggests}")
    if obstacle or not voting.reaches_others(proposal):
        del form.fields["for_related"]
    if "reason" in form.errors:  # the form is far down the page
        form.fields["reason"].widget.attrs["autofocus"] = True
    return Form("Your decision", form, buttons, note=note)


def too_few_voters(proposal: Proposal) -> list[str]:
    """A warning, if the members who are left cannot reach the quorum."""
    if proposal.voters != COMMITTEE or (left := len(voting.possible_voters(proposal))) >= proposal.quorum:
        return []
    who = f"only {counted(left, 'member')} of the committee" if left else "no member of the committee"
    text = (
        f"This cannot be decided yet: it takes {counted(proposal.quorum, 'vote')}, and {who} may vote on it. "
        "Its proposer and members with a conflict of interest may not. "
        "Ask an administrator to add a member under Accounts. A member whose conflict is over can end it and vote."
    )
    if proposal.kind == register.HOLD:
        text += " Correcting the facts also ends a hold."
    elif proposal.kind not in register.CHOICES:
        text += " Or its proposer can withdraw it, so that somebody else proposes it."
    return [text]
