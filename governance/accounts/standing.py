"""What an account is now, what some acts would make it, and whether it is a staff member's."""

from collections.abc import Sequence
from typing import NamedTuple

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.db.models import Q, QuerySet

from events import log
from events.models import Event, Grant
from events.schemas import access
from events.schemas.access import CLIENT, STAFF, AccountEvent
from events.schemas.payloads import decode

WITHOUT_PASSWORD = Q(password__startswith=UNUSABLE_PASSWORD_PREFIX)


class Standing(NamedTuple):
    email: str
    role: str | None
    indices: list[str]
    active: bool
    packs: bool = False


def standing_of(user: User) -> Standing:
    grant = Grant.objects.filter(username=user.username).first()
    if grant is None or user.pk is None:
        return Standing(user.email, None, [], user.is_active)
    return Standing(user.email, grant.role, grant.indices, user.is_active, grant.packs)


def acts_between(name: str, old: Standing, new: Standing) -> list[AccountEvent]:
    acts: list[AccountEvent] = []
    if new.email != old.email:
        acts.append(access.EmailChanged(name, new.email))
    if (new.role, new.indices) != (old.role, old.indices):
        acts.append(access.RoleAssigned(name, new.role, new.indices))
    if new.role == CLIENT and new.packs != old.packs:
        acts.append(access.PackAccessSet(name, new.packs))
    if new.active != old.active:
        acts.append(access.AccountReactivated(name) if new.active else access.AccountDeactivated(name))
    return acts


def after(standing: Standing, acts: Sequence[AccountEvent]) -> Standing:
    for act in acts:
        match act:
            case access.EmailChanged():
                standing = standing._replace(email=act.email)
            case access.RoleAssigned():
                standing = standing._replace(role=act.role, indices=act.indices)
                standing = standing._replace(packs=standing.packs and act.role == CLIENT)
            case access.PackAccessSet():
                standing = standing._replace(packs=act.allowed)
            case access.AccountDeactivated() | access.AccountReactivated():
                standing = standing._replace(active=isinstance(act, access.AccountReactivated))
    return standing


def holders_of(*roles: str) -> QuerySet[User]:
    """The active accounts, invited ones included."""
    return User.objects.filter(is_active=True, username__in=Grant.objects.filter(role__in=roles).values("username"))


def _ever_staff() -> set[str]:
    """From the log, since an administrator alone can take a role away."""
    assigned = map(decode, log.read(Event.objects.filter(type=access.RoleAssigned.TYPE)))
    return {one.username for one in assigned if one.role in STAFF}


def belongs_to_staff(user: User) -> bool:
    """A staff member's account stays theirs when it is inactive or has lost its role."""
    role = standing_of(user).role
    return user.is_superuser or role in STAFF or (role != CLIENT and user.username in _ever_staff())


def is_the_only_staff(name: str) -> bool:
    """Former staff count, or an administrator could remove their colleagues and then act alone."""
    return not User.objects.filter(Q(is_superuser=True) | Q(username__in=_ever_staff())).exclude(username=name).exists()


def has_had_staff() -> bool:
    """By the log too, since a restored one names staff whose accounts are not loaded yet."""
    return User.objects.filter(Q(is_superuser=True) | Q(is_staff=True)).exists() or bool(_ever_staff())


def is_founding(name: str) -> bool:
    """Whether nobody else has ever been able to act as staff: there are at most invitations that nobody took up."""
    others = _ever_staff() - {name}
    untouched = User.objects.filter(WITHOUT_PASSWORD, username__in=others, last_login=None, tokens=None)
    administrators = User.objects.filter(is_superuser=True).values_list("username", flat=True)
    return list(administrators) == [name] and untouched.count() == len(others)


def is_the_last_administrator(user: User) -> bool:
    administrators = User.objects.filter(is_superuser=True, is_staff=True, is_active=True)
    return list(administrators.values_list("pk", flat=True)[:2]) == [user.pk]
