"""Every act on an account is an event, and is e-mailed to its owner."""

from functools import partial

from django.contrib.auth.models import User
from django.db import transaction

from events import log
from events.schemas import access
from governance import mail

_WORDS: dict[type[access.AccountEvent], str] = {
    access.AccountOpened: "The account is opened.",
    access.EmailChanged: "Its e-mail address becomes {email}.",
    access.EmailChoicesSet: "It is e-mailed the announcements of its indices.",
    access.AccountDeactivated: "It is deactivated.",
    access.AccountReactivated: "It is reactivated.",
    access.AccountUnlocked: "It is unlocked.",
    access.RoleAssigned: "Its role becomes {role}.",
    access.PackAccessSet: "It may have evidence packs of its indices.",
    access.PasswordLinkShown: "A link to choose its password is shown to the administrator, to pass on.",
    access.PasswordChanged: "Its password is changed.",
    access.PasswordRemoved: "Its password is removed.",
    access.TokenIssued: "API token {number} is issued.",
    access.TokenRevoked: "API token {number} is revoked.",
    access.SheetLinkIssued: "Spreadsheet link {number} is issued, for the {content} of {index}.",
    access.SheetLinkRevoked: "Spreadsheet link {number} is revoked.",
    access.DestinationSet: "Its {kind} destination becomes {url}.",
    access.DestinationRemoved: "Its {kind} destination is removed.",
    access.SecondFactorEnrolled: "An app for one-time codes is set up.",
    access.SecondFactorRemoved: "Its app for one-time codes is forgotten.",
}


def in_words(act: access.AccountEvent) -> str:
    words = _WORDS[type(act)].format_map({name: value or "none" for name, value in vars(act).items()})
    if isinstance(act, access.RoleAssigned) and act.indices:
        words += f" It is entitled to {', '.join(act.indices)}."
    if isinstance(act, access.PackAccessSet) and not act.allowed:
        words = "It may no longer have evidence packs."
    if isinstance(act, access.EmailChoicesSet) and act.muted:
        words = f"{words.removesuffix('.')}, but for {', '.join(act.muted)}."
    if isinstance(act, access.DestinationSet) and "endpoint" in act.keys:
        words += f" The bucket is at {act.keys['endpoint']}."
    return words


def tell(user: User, subject: str, text: str) -> None:
    """Sent after the commit: nothing is said of an act that is rolled back, and no mail server holds up the log."""
    if address := mail.address_of(user):
        transaction.on_commit(partial(mail.send_once, subject, text, address))


def tell_of(user: User, origin: log.Origin, *acts: access.AccountEvent) -> None:
    approved = f", approved in event {origin.cause}" if origin.cause else ""
    lines = [*map(in_words, acts), "", f"By {origin.actor}{approved}. If you did not expect this, report it at once."]
    tell(user, f"Your indexledger account {user.username}", "\n".join(lines))


def record(user: User, origin: log.Origin, *acts: access.AccountEvent) -> None:
    if acts:
        log.append(origin, *acts)
        tell_of(user, origin, *acts)
