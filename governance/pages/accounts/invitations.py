"""Inviting colleagues: the founding team in one go, and later ones with a second person."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from events.errors import Refusal
from events.schemas.access import COMMITTEE, STAFF
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.pages import ADMINISTRATOR, origin_of, page
from events.toolkit.panels import Badge, Button, Form, Link, Page, Pairs, Panel, Table
from governance import mail
from governance.accounts import administration, invitations, passwords
from governance.accounts.invitations import Colleague, Invited
from governance.accounts.standing import is_founding, standing_of
from governance.pages.accounts.proposed import say_outcome, waiting_panels
from governance.pages.accounts.quorum import team_sizes
from governance.proposals.quorum import quorum_in_force

PLACES = 6
_FOR_LATER = (
    "Once a colleague has joined, links are never shown here: set INDEXLEDGER_SMTP_HOST, and its _PORT, _USER and "
    "_PASSWORD, for later invitations and forgotten passwords."
)


class InvitationForm(LedgerForm):
    username = forms.CharField(label="Name", max_length=150, help_text="To sign in with. It never changes.")
    email = forms.EmailField(label="E-mail address", max_length=254)
    role = forms.ChoiceField(choices=choices(STAFF))
    reason = forms.CharField(max_length=1000, required=False)


class TeamForm(LedgerForm):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        for place in range(1, PLACES + 1):
            self.fields |= {
                f"name_{place}": forms.CharField(label=f"Name {place}", max_length=150, required=False),
                f"email_{place}": forms.EmailField(label=f"E-mail address {place}", max_length=254, required=False),
                f"role_{place}": forms.ChoiceField(
                    label=f"Role {place}", choices=choices(STAFF), initial=COMMITTEE, required=False
                ),
            }
        if not settings.QUORUM:
            self.fields["quorum"] = forms.IntegerField(
                min_value=1,
                initial=quorum_in_force(),
                help_text="The committee's votes for a decision. Later, only its own vote changes this.",
            )

    def _rows(self) -> dict[int, Colleague]:
        given = self.cleaned_data
        rows = {
            at: Colleague(*(given.get(f"{part}_{at}", "") for part in Colleague._fields)) for at in range(1, PLACES + 1)
        }
        return {place: row for place, row in rows.items() if row.name or row.email}

    def clean(self) -> None:
        for place, row in self._rows().items():
            for part, value in row._asdict().items():
                if not value and f"{part}_{place}" not in self.errors:
                    self.add_error(f"{part}_{place}", "A colleague needs a name, an address and a role.")

    def colleagues(self) -> list[Colleague]:
        return list(self._rows().values())


class TeamPanel(Form):
    template = "ledger/team.html"


def _pending_panels() -> list[Panel]:
    found, rows, buttons = list(invitations.pending()), [], []
    issued = passwords.last_links() if found else {}
    for user in found:
        name, last = user.username, issued.get(user.username)
        ends = last and last + dt.timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT)
        state = Badge("waiting", "warn") if ends and ends > timezone.now() else Badge("expired", "bad")
        rows.append((Link.to(name, "account", user.pk), user.email, standing_of(user).role, ends, state))
        buttons.append(Button(f"Send again to {name}", "again", name, primary=False))
        buttons.append(Button(f"Revoke {name}", "revoke", name, primary=False))
    columns = ("Name", "E-mail address", "Role", "Link ends", "Status")
    table = Table("Pending invitations", columns, rows, "None. Invite a colleague below.")
    if not rows:
        return [table]
    return [table, Form("", LedgerForm(), buttons, note="Either ends the earlier link.")]


def _hand_over(request: HttpRequest, invited: Sequence[Invited]) -> Pairs | None:
    """The links to pass on, if they did not go by e-mail."""
    for one in invited:
        if one.link is None:
            messages.success(request, mail.link_went_to(one.name))
    links = [(one.name, one.link) for one in invited if one.link]
    note = "Give each to its owner, and to nobody else. They are not stored. The log records that you saw them."
    return Pairs("Copy these links now", links, note=note) if links else None


def _press(request: HttpRequest) -> list[Invited]:
    try:
        if "again" in request.POST:
            return [invitations.send_again(request.POST["again"], origin_of(request))]
        if "revoke" in request.POST:
            invitations.revoke(request.POST["revoke"], origin_of(request))
            messages.success(request, "Revoked.")
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return []


def _forms(request: HttpRequest, team: TeamForm, single: InvitationForm) -> list[Panel]:
    if team.errors or is_founding(request.user.get_username()):
        note = (
            "Until the first of them chooses a password, you invite alone, and can come back to add more. "
            "After that, each invitation needs a second person."
        )
        return [
            team_sizes(),
            TeamPanel("The founding team", team, [Button("Invite the team", value="team")], note=note),
        ]
    note = "Somebody else in operations or the committee approves it. The link then goes to this address."
    return [Form("Invite a colleague", single, [Button("Invite", value="invite")], note=note)]


def _mail_warnings(request: HttpRequest) -> list[str]:
    if mail.has_server():
        return []
    if is_founding(request.user.get_username()):
        return [f"There is no mail server, so the founding team's links are shown to you, to pass on. {_FOR_LATER}"]
    return [mail.NO_SERVER]


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def invitations_page(request: HttpRequest) -> Page | HttpResponseBase:
    asked, invited = request.POST.get("do"), _press(request)
    team = TeamForm(request.POST if asked == "team" else None)
    single = InvitationForm(request.POST if asked == "invite" else None)
    if team.is_valid():
        with team.showing_refusals():
            invited = invitations.found_team(team.colleagues(), team.cleaned_data.get("quorum"), origin_of(request))
            messages.success(request, f"Saved. The quorum is {quorum_in_force()}.")
            team = TeamForm()
    if single.is_valid():
        with single.showing_refusals():
            name, email, role, reason = (single.cleaned_data[key] for key in single.fields)
            proposal = administration.add_staff(name, role, (), email, origin_of(request, reason))
            say_outcome(request, proposal, mail.link_went_to(name))
    links = _hand_over(request, invited)
    if request.method == "POST" and not (links or team.errors or single.errors):
        return redirect("invitations")
    panels = [links, *waiting_panels(request), *_pending_panels(), *_forms(request, team, single)]
    return Page("Invitations", panels, links=[Link.to("Accounts", "accounts")], warnings=_mail_warnings(request))
