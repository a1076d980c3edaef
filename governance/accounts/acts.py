"""Some acts on one account: what they would do, and doing them."""

from collections.abc import Sequence

from django.contrib.auth.models import User

from events import log
from events.errors import Refusal
from events.schemas import access
from events.schemas.access import CLIENT, STAFF, AccountEvent
from governance import mail
from governance.accounts import passwords, second_factor, spreadsheets, tokens, users
from governance.accounts.notices import in_words
from governance.accounts.standing import Standing, after, is_the_last_administrator, standing_of
from governance.schemas import Impact, ImpactTable

_JOINING = "Its tokens, password and one-time codes end. Its owner is sent a link to choose a password."
_ASK = "Whoever reads this account's e-mail can sign in as it. Confirm the request with its owner, and not by e-mail."


def _joins_staff(user: User, old: Standing, new: Standing) -> bool:
    """An administrator's secrets were never anybody else's to make, so theirs stay."""
    return new.role in STAFF and old.role not in STAFF and not user.is_superuser


def _checked_account(acts: Sequence[AccountEvent]) -> User:
    """The account as it is before the acts; unsaved, if they open it."""
    first = acts[0]
    if isinstance(first, access.AccountOpened):
        users.check_new(user := users.unsaved_user(first.username, first.email))
    elif found := User.objects.filter(username=first.username).first():
        user = found
    else:
        raise Refusal(f"There is no account {first.username}.")
    old = standing_of(user)
    new = after(old, acts)
    if (new.role == CLIENT or not new.active) and is_the_last_administrator(user):
        raise Refusal(f"{user.username} is the last administrator, and cannot be removed.")
    if _joins_staff(user, old, new) and not mail.address_of(User(username=user.username, email=new.email)):
        raise Refusal("A staff member needs an e-mail address, for the link that sets their password.")
    return user


def _column(standing: Standing, enrolled: bool) -> list[str]:
    return [
        standing.email,
        standing.role or "no role",
        ", ".join(standing.indices),
        "active" if standing.active else "inactive",
        "set up" if enrolled else "not set up",
    ]


def impact_of(acts: Sequence[AccountEvent]) -> Impact:
    user = _checked_account(acts)
    old = standing_of(user)
    new = after(old, acts)
    joins = _joins_staff(user, old, new)
    enrolled = user.pk is not None and second_factor.is_enrolled(user)
    forgets = joins or access.SecondFactorRemoved(user.username) in acts
    names = ["E-mail", "Role", "Indices", "Status", "One-time codes"]
    now = _column(old, enrolled) if user.pk else [""] * len(names)
    rows = [list(row) for row in zip(names, now, _column(new, enrolled and not forgets), strict=True) if any(row[1:])]
    summary = [in_words(act) for act in acts]
    if joins and user.pk:
        summary.append(_JOINING)
    warnings = [_ASK]
    sharing = User.objects.filter(email__iexact=new.email).exclude(email="").exclude(username=user.username)
    if names_sharing := sorted(sharing.values_list("username", flat=True)):
        warnings.append(f"{new.email} is also the address of {', '.join(names_sharing)}.")
    return Impact(summary, warnings, [ImpactTable(f"The account {user.username}", ["", "now", "proposed"], rows)])


def carry_out(acts: Sequence[AccountEvent], origin: log.Origin) -> None:
    """The caller holds the log's lock."""
    user = _checked_account(acts)
    old = standing_of(user)
    for act in acts:
        match act:
            case access.AccountOpened():
                users.open_account(user, origin)
            case access.EmailChanged():
                users.change_email(user, act.email, origin)
            case access.RoleAssigned():
                users.assign_role(user, act.role, act.indices, origin)
            case access.PackAccessSet():
                users.allow_packs(user, act.allowed, origin)
            case access.AccountDeactivated() | access.AccountReactivated():
                users.set_active(user, isinstance(act, access.AccountReactivated), origin)
            case access.SecondFactorRemoved():
                second_factor.forget_second_factor(user, origin)
    if _joins_staff(user, old, after(old, acts)):
        # An administrator may know the secrets that it had as a client.
        tokens.revoke_tokens(user, origin)
        spreadsheets.revoke_links(user, origin)
        passwords.remove_password(user, origin)
        second_factor.forget_second_factor(user, origin)
        if user.is_active:
            passwords.send_link(user, origin)
