from collections.abc import Iterable
from dataclasses import dataclass

from events.schemas.payloads import Mention, Payload, event

COMMITTEE, OPERATIONS, AUDITOR, CLIENT = ROLES = ("committee", "operations", "auditor", "client")
STAFF = (COMMITTEE, OPERATIONS, AUDITOR)


@event("role.assigned")
@dataclass(frozen=True)
class RoleAssigned(Payload):
    """A user's role from now on (none takes it away), and the indices that a client may see."""

    username: str
    role: str | None
    indices: list[str]

    def mentions(self) -> Iterable[Mention]:
        return [Mention("index", code) for code in self.indices]
