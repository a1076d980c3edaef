"""What an administrator does alone, and what waits for a second person.

Taking access away, and anything about a client, is done at once. Whatever could give one person a second staff
identity is proposed. Each function that can propose returns the proposal, or None if it was all done.
"""

from collections.abc import Sequence

from django.contrib.auth.models import User

from events import log
from events.errors import NotAllowed, Refusal
from events.schemas import access
from events.schemas.access import STAFF, AccountEvent
from events.storage.locks import log_lock
from governance.accounts import second_factor, tokens, users
from governance.accounts.acts import carry_out, impact_of
from governance.accounts.notices import in_words, tell
from governance.accounts.standing import Standing, acts_between, belongs_to_staff, is_the_only_staff, standing_of
from governance.models import Proposal
from governance.proposals import drafts


def _with_a_second_person(acts: Sequence[AccountEvent], title: str, origin: log.Origin) -> Proposal | None:
    if is_the_only_staff(origin.actor):
        carry_out(acts, origin)
        return None
    proposal = drafts.propose(drafts.ACCOUNT, None, title, acts, impact_of(acts), origin)
    for owner in User.objects.filter(username=acts[0].username):
        lines = [f"{origin.actor} proposes this, as proposal {proposal.id}:", *map(in_words, acts)]
        tell(owner, f"A change to your indexledger account {owner.username} is proposed", "\n".join(lines))
    return proposal


def add_staff(name: str, role: str, indices: Sequence[str], email: str, origin: log.Origin) -> Proposal | None:
    user = users.unsaved_user(name, email)
    with log_lock():
        users.check_new(user)  # this also gives the name the form in which it is stored
        acts = [
            access.AccountOpened(user.username, user.email),
            access.RoleAssigned(user.username, role, users.entitlements(role, indices)),
        ]
        return _with_a_second_person(acts, f"Open the account {user.username}, for the {role} role", origin)


def _only_what_is_taken_away(old: Standing, wanted: Standing) -> Standing:
    less = old._replace(active=old.active and wanted.active)
    return less if wanted.role else less._replace(role=None, indices=[])


def change_account(user: User, wanted: Standing, origin: log.Origin) -> Proposal | None:
    name, wanted = user.username, wanted._replace(indices=users.entitlements(wanted.role, wanted.indices))
    with log_lock():
        user.refresh_from_db()
        old = standing_of(user)
        about_staff = belongs_to_staff(user) or wanted.role in STAFF
        at_once = _only_what_is_taken_away(old, wanted) if about_staff else wanted
        if acts := acts_between(name, old, at_once):
            carry_out(acts, origin)
        if acts := acts_between(name, at_once, wanted):
            return _with_a_second_person(acts, f"Change the account {name}", origin)
        return None


def forget_second_factor(user: User, origin: log.Origin) -> Proposal | None:
    with log_lock():
        if not second_factor.is_enrolled(user):
            raise Refusal(f"{user.username} has not set up one-time codes.")
        acts = [access.SecondFactorRemoved(user.username)]
        if not belongs_to_staff(user):
            carry_out(acts, origin)
            return None
        return _with_a_second_person(acts, f"Forget the one-time codes of {user.username}", origin)


def may_issue_token(user: User, administrator: str) -> bool:
    return user.username == administrator or not belongs_to_staff(user)


def issue_token(user: User, origin: log.Origin, rotate: bool = False) -> str:
    with log_lock():  # or the client might be promoted in between
        if not may_issue_token(user, origin.actor):
            raise NotAllowed("Staff make their own tokens, under My account.")
        return tokens.issue_token(user, origin, rotate)
