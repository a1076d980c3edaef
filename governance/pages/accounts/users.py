"""Accounts, roles, entitlements and tokens. Names are never changed or reused, since the log refers to them."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import NotFound, Refusal
from events.numbers import counted
from events.schemas.access import CLIENT, ROLES
from events.toolkit.forms import LedgerForm, ManyChoices, choices
from events.toolkit.pages import ADMINISTRATOR, origin_of, page
from events.toolkit.panels import Button, Form, Link, Page, Pairs, Panel
from governance import mail
from governance.accounts import administration, passwords, spreadsheets, tokens, users
from governance.accounts.standing import Standing, belongs_to_staff, is_founding, standing_of
from governance.pages.accounts.destinations import destinations_table
from governance.pages.accounts.listing import AccountList
from governance.pages.accounts.proposed import say_outcome, waiting_panels, withdraw
from governance.pages.accounts.tokens import buttons_panel, shown_once, token_buttons, tokens_table
from governance.pages.entry import bound
from indices.models import Index


class AccountForm(LedgerForm):
    email = forms.EmailField(
        label="E-mail address",
        required=False,
        max_length=254,
        help_text="For alerts, announcements and password links.",
    )
    role = forms.ChoiceField(choices=choices(ROLES, "none"), required=False)
    active = forms.BooleanField(required=False, initial=True)
    indices = ManyChoices(
        label="A client's indices",
        choices=lambda: [(code, code) for code in Index.objects.values_list("code", flat=True)],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    packs = forms.BooleanField(
        label="A client may have evidence packs",
        required=False,
        help_text="They give each member's closes, and the FX rates, for every day of its indices.",
    )
    reason = forms.CharField(max_length=1000, required=False)


class NewAccountForm(AccountForm):
    username = forms.CharField(label="Name", max_length=150)
    role = forms.ChoiceField(choices=choices(ROLES))
    active = None  # type: ignore[assignment]
    field_order = ("username",)


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def accounts_page(request: HttpRequest) -> Page | HttpResponseBase:
    if "withdraw" in request.POST:
        return withdraw(request)
    accounts = AccountList(request)
    if request.GET.get("format") == "csv":
        return accounts.respond()
    form, secret = NewAccountForm(bound(request)), None
    if form.is_valid():
        with form.showing_refusals():
            name, role, indices, email = (form.cleaned_data[key] for key in ("username", "role", "indices", "email"))
            origin = origin_of(request, form.cleaned_data["reason"])
            if role != CLIENT:
                proposal = administration.add_staff(name, role, indices, email, origin)
                say_outcome(request, proposal, mail.link_went_to(name))
                return redirect("accounts")
            added = users.add_user(
                name, role, origin, indices, email, with_password=False, packs=form.cleaned_data["packs"]
            )
            form, secret = NewAccountForm(), shown_once(added.token)
    note = (
        "A client gets a token at once; for the client site, send a password link from its page. "
        "A staff account needs a second person, and its owner is then sent a link."
    )
    new = Form("New account", form, [Button("Create")], note=note)
    links = [Link.to("Invite colleagues", "invitations"), Link.to("Quorum", "quorum")]
    founding = "Begin with Invite colleagues: it takes the whole founding team, and the quorum, with no second person."
    subtitle = founding if is_founding(request.user.get_username()) else ""
    return Page("Accounts", [secret, *waiting_panels(request), accounts.listing(), new], subtitle, links=links)


def _press(request: HttpRequest, user: User, asked: str) -> Pairs | None:
    """Does what a button asks. Returns the new token's panel, if there is one."""
    origin = origin_of(request)
    if asked in {"issue", "rotate"}:
        return shown_once(administration.issue_token(user, origin, rotate=asked == "rotate"))
    if asked == "revoke" or asked.startswith("revoke-"):
        tokens.revoke_tokens(user, origin, asked.partition("-")[2])
    elif asked == "links":
        spreadsheets.revoke_links(user, origin)
        messages.success(request, "Its spreadsheet links are revoked.")
    elif asked == "password":
        passwords.send_link(user, origin)
        messages.success(request, mail.link_went_to(user.username))
    elif asked == "unlock":
        users.unlock(user, origin)
        messages.success(request, "Unlocked.")
    elif asked == "codes":
        say_outcome(request, administration.forget_second_factor(user, origin), "Forgotten.")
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
            wanted = Standing(given["email"], given["role"] or None, given["indices"], given["active"], given["packs"])
            say_outcome(
                request, administration.change_account(user, wanted, origin_of(request, given["reason"])), "Saved."
            )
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
        *waiting_panels(request, user.username),
        Form("Role and entitlements", form, [Button("Save", value="save")], note=note),
        destinations_table(user),
        tokens_table(user),
        token_buttons(user, administration.may_issue_token(user, request.user.get_username())),
    ]
    if links := spreadsheets.live_links(user).count():
        note = f"It has {counted(links, 'live link')}."
        panels.append(buttons_panel("Spreadsheet links", [("Revoke all links", "links")], note))
    if user.is_staff or passwords.signs_in(user):
        second = "Forgetting the codes needs a second person." if belongs_to_staff(user) else ""
        panels.append(buttons_panel("Sign-in", sign_in, second))
    return Page(user.username, panels, links=[Link.to("Accounts", "accounts")])
