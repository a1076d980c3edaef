"""Accounts, roles, entitlements and tokens. Names are never changed or reused, since the log refers to them."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import NotFound, Refusal
from events.models import Grant
from events.schemas.access import CLIENT, ROLES, STAFF
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.pages import ADMINISTRATOR, origin_of, page, paged
from events.toolkit.panels import Badge, Button, Form, Link, Page, Pairs, Panel, Table
from governance import voting
from governance.accounts import administration, passwords, tokens, users
from governance.accounts.notices import in_words
from governance.accounts.standing import Standing, standing_of
from governance.models import Proposal
from governance.pages.accounts.tokens import buttons_panel, shown_once, token_buttons, tokens_table
from governance.pages.entry import bound
from governance.proposals import drafts
from indices.models import Index


class AccountForm(LedgerForm):
    email = forms.EmailField(required=False, max_length=254, help_text="For alerts, announcements and password links.")
    role = forms.ChoiceField(choices=choices(ROLES, "none"), required=False)
    active = forms.BooleanField(required=False, initial=True)
    indices = forms.MultipleChoiceField(
        label="A client's indices",
        choices=lambda: [(code, code) for code in Index.objects.values_list("code", flat=True)],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    reason = forms.CharField(max_length=1000, required=False)


class NewAccountForm(AccountForm):
    username = forms.CharField(max_length=150)
    role = forms.ChoiceField(choices=choices(ROLES))
    active = None  # type: ignore[assignment]
    field_order = ("username",)


def _badges(user: User) -> list[Badge]:
    badges = []
    if user.is_superuser:
        badges.append(Badge("administrator"))
    if not user.is_active:
        badges.append(Badge("inactive", "bad"))
    return badges


def _say(request: HttpRequest, proposal: Proposal | None, done: str) -> None:
    waits = "Proposed. It counts once somebody else in operations or the committee approves it."
    messages.success(request, waits if proposal else done)


def _waiting(request: HttpRequest, username: str | None = None) -> list[Panel]:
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
        panels.append(Form("", LedgerForm(), own))
    return panels


def _withdraw(request: HttpRequest) -> HttpResponseBase:
    for proposal in drafts.open_ones(drafts.ACCOUNT):
        if str(proposal.id) == request.POST["withdraw"]:
            voting.withdraw_proposal(proposal, origin_of(request))
            messages.success(request, "Withdrawn.")
    return redirect("accounts")


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def accounts_page(request: HttpRequest) -> Page | HttpResponseBase:
    if "withdraw" in request.POST:
        return _withdraw(request)
    form, secret = NewAccountForm(bound(request)), None
    if form.is_valid():
        with form.showing_refusals():
            name, role, indices, email = (form.cleaned_data[key] for key in ("username", "role", "indices", "email"))
            origin = origin_of(request, form.cleaned_data["reason"])
            if role != CLIENT:
                proposal = administration.add_staff(name, role, indices, email, origin)
                _say(request, proposal, f"{name} is sent a link to choose a password.")
                return redirect("accounts")
            form, secret = NewAccountForm(), shown_once(users.add_user(name, role, origin, indices, email).token)
    found, links = paged(request, User.objects.order_by("username"), 200)
    grants = {grant.username: grant for grant in Grant.objects.all()}
    rows = [
        (
            Link.to(user.username, "account", user.pk),
            *((grant.role, ", ".join(grant.indices[:12])) if (grant := grants.get(user.username)) else ("", "")),
            user.email,
            _badges(user),
        )
        for user in found
    ]
    table = Table("", ("User", "Role", "Indices", "E-mail", ""), rows, links=links)
    note = "A staff account needs a second person's approval. Its owner is then sent a link to choose a password."
    return Page(
        "Accounts", [secret, *_waiting(request), table, Form("New account", form, [Button("Create")], note=note)]
    )


def _press(request: HttpRequest, user: User, asked: str) -> Pairs | None:
    """Does what a button asks. Returns the new token's panel, if there is one."""
    origin = origin_of(request)
    if asked in {"issue", "rotate"}:
        return shown_once(administration.issue_token(user, origin, rotate=asked == "rotate"))
    if asked == "revoke" or asked.startswith("revoke-"):
        tokens.revoke_tokens(user, origin, asked.partition("-")[2])
    elif asked == "password":
        passwords.send_link(user, origin)
        messages.success(request, f"{user.username} is sent a link to choose a password.")
    elif asked == "unlock":
        users.unlock(user, origin)
        messages.success(request, "Unlocked.")
    elif asked == "codes":
        _say(request, administration.forget_second_factor(user, origin), "Forgotten.")
    return None


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def account_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    user, asked = User.objects.filter(pk=min(id, 2**31 - 1)).first(), request.POST.get("do", "")
    if user is None:
        raise NotFound("There is no such account.")
    form = AccountForm(request.POST if asked == "save" else None, initial=standing_of(user)._asdict())
    if form.is_valid():
        with form.showing_refusals():
            given: dict[str, Any] = form.cleaned_data
            wanted = Standing(given["email"], given["role"] or None, given["indices"], given["active"])
            _say(request, administration.change_account(user, wanted, origin_of(request, given["reason"])), "Saved.")
            return redirect("account", id)
    secret = None
    try:
        secret = _press(request, user, asked)
    except Refusal as refusal:
        messages.error(request, str(refusal))
    note = "For staff, deactivating and taking the role away count at once. Anything else needs a second person."
    sign_in = [("Send a password link", "password"), ("Unlock", "unlock"), ("Forget one-time codes", "codes")]
    panels: list[Panel | None] = [
        secret,
        *_waiting(request, user.username),
        Form("Role and entitlements", form, [Button("Save", value="save")], note=note),
        tokens_table(user),
        token_buttons(user, administration.may_issue_token(user, request.user.get_username())),
    ]
    if user.is_staff:
        panels.append(buttons_panel("Sign-in", sign_in, "Forgetting the codes needs a second person."))
    return Page(user.username, panels, links=[Link.to("Accounts", "accounts")])
