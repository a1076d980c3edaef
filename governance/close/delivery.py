"""What follows any round of closes."""

from governance.announcements.releasing import deliver_pending, release_due
from governance.announcements.signing_keys import announce_new_keys
from governance.approvals import lapse_outdated
from governance.clients import files


def deliver_all() -> None:
    """Release the announcements that are due, bring client files up to date, and send e-mail."""
    announce_new_keys()
    release_due()
    lapse_outdated()
    files.catch_up()
    deliver_pending()
