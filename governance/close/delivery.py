"""What follows any round of closes."""

from governance.announcements.releasing import deliver_pending, release_due
from governance.approvals import lapse_outdated
from governance.clients import files


def deliver_all() -> None:
    """Release the announcements that are due, bring client files up to date, and send e-mail."""
    release_due()
    lapse_outdated()
    files.catch_up()
    deliver_pending()
