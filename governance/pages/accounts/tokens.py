"""The panels about tokens, which an administrator's page and one's own share."""

from collections.abc import Sequence

from django.contrib.auth.models import User

from events.toolkit.forms import LedgerForm
from events.toolkit.panels import Badge, Button, Form, Pairs, Table
from governance.models import ApiToken


def shown_once(token: str) -> Pairs:
    return Pairs("Copy this now", [("API token", token)], note="It is not stored, and cannot be shown again.")


def buttons_panel(title: str, buttons: Sequence[tuple[str, str]], note: str = "") -> Form:
    shown = [Button(text, value=value, primary=False) for text, value in buttons]
    return Form(title, LedgerForm(), shown, note=note, half=True)


def tokens_table(user: User) -> Table:
    rows = [
        (
            str(token.pk),
            str(token),
            token.created_at,
            [Badge("revoked", "bad"), token.revoked_at] if token.revoked_at else Badge("live", "good"),
        )
        for token in ApiToken.objects.filter(user=user).order_by("-pk")[:20]
    ]
    return Table("API tokens", ("Number", "Token", "Made", "Status"), rows)


def token_buttons(user: User, may_issue: bool) -> Form:
    live = ApiToken.objects.filter(user=user, revoked_at=None).order_by("-pk")[:20]
    singly = [(f"Revoke {token}", f"revoke-{token.prefix}") for token in live]
    if may_issue:
        return buttons_panel(
            "Tokens", [("Add one", "issue"), ("Rotate", "rotate"), *singly], "Rotating revokes the others."
        )
    return buttons_panel("Tokens", [("Revoke all", "revoke"), *singly], "Staff make their own tokens.")
