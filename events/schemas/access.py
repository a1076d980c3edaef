from collections.abc import Iterable
from dataclasses import dataclass, field

from events.schemas.payloads import Mention, Payload, event

COMMITTEE, OPERATIONS, AUDITOR, CLIENT = ROLES = ("committee", "operations", "auditor", "client")
STAFF = (COMMITTEE, OPERATIONS, AUDITOR)


@dataclass(frozen=True)
class AccountEvent(Payload):
    """An act on an account or its credentials. It never holds a secret, or any part of one."""

    username: str


@event("role.assigned")
@dataclass(frozen=True)
class RoleAssigned(AccountEvent):
    """A user's role from now on (none takes it away), and the indices that a client may see."""

    role: str | None = None  # none is left out of the stored payload
    indices: list[str] = field(default_factory=list)

    def mentions(self) -> Iterable[Mention]:
        return [Mention("index", code) for code in self.indices]


@event("pack_access.set")
@dataclass(frozen=True)
class PackAccessSet(AccountEvent):
    """Whether a client may have evidence packs of its indices, from now on. It ends with the client role."""

    allowed: bool


@event("account.opened")
@dataclass(frozen=True)
class AccountOpened(AccountEvent):
    email: str
    administrator: bool = False


@event("account.email_changed")
@dataclass(frozen=True)
class EmailChanged(AccountEvent):
    email: str


@event("account.email_choices_set")
@dataclass(frozen=True)
class EmailChoicesSet(AccountEvent):
    """The indices whose announcements are not e-mailed to it, from now on."""

    muted: list[str]


@event("account.deactivated")
@dataclass(frozen=True)
class AccountDeactivated(AccountEvent):
    pass


@event("account.reactivated")
@dataclass(frozen=True)
class AccountReactivated(AccountEvent):
    pass


@event("account.unlocked")
@dataclass(frozen=True)
class AccountUnlocked(AccountEvent):
    """Its failed sign-ins no longer count."""


@event("password.link_issued")
@dataclass(frozen=True)
class PasswordLinkIssued(AccountEvent):
    """A one-time link for choosing a password was made for this address."""

    email: str


@event("password.link_shown")
@dataclass(frozen=True)
class PasswordLinkShown(AccountEvent):
    """The link was shown to the actor, to pass on: there was no mail server, and no colleague had joined."""


@event("password.changed")
@dataclass(frozen=True)
class PasswordChanged(AccountEvent):
    pass


@event("password.removed")
@dataclass(frozen=True)
class PasswordRemoved(AccountEvent):
    pass


@event("token.issued")
@dataclass(frozen=True)
class TokenIssued(AccountEvent):
    """`number` is the token's id, and no part of the token."""

    number: int


@event("token.revoked")
@dataclass(frozen=True)
class TokenRevoked(AccountEvent):
    number: int


@event("sheet_link.issued")
@dataclass(frozen=True)
class SheetLinkIssued(AccountEvent):
    """A link with which a spreadsheet reads an index's levels or constituents. `number` is no part of its key."""

    number: int
    index: str
    content: str


@event("sheet_link.revoked")
@dataclass(frozen=True)
class SheetLinkRevoked(AccountEvent):
    number: int


@event("destination.set")
@dataclass(frozen=True)
class DestinationSet(AccountEvent):
    """Where a client's files or webhooks go. It replaces their destination of that kind. `keys` only name secrets."""

    kind: str
    url: str
    keys: dict[str, str]


@event("destination.removed")
@dataclass(frozen=True)
class DestinationRemoved(AccountEvent):
    kind: str


@event("second_factor.enrolled")
@dataclass(frozen=True)
class SecondFactorEnrolled(AccountEvent):
    pass


@event("second_factor.removed")
@dataclass(frozen=True)
class SecondFactorRemoved(AccountEvent):
    pass


@event("quorum.set")
@dataclass(frozen=True)
class QuorumSet(Payload):
    """How many of the committee's votes decide a proposal that opens from now on."""

    votes: int
