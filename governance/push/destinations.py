"""Setting and removing a client's destinations, and what each may be sent."""

from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

from django.contrib.auth.models import User
from django.utils import timezone
from pydantic import ValidationError

from events import log
from events.errors import Refusal
from events.schemas.access import CLIENT, DestinationRemoved, DestinationSet
from events.schemas.fetching import PUSH_PREFIX, Remote
from events.storage.locks import log_lock
from events.tables.grants import role_of
from governance.accounts.notices import record
from governance.feeds.servers import host_key_of
from governance.models import Destination, Push, PushMark
from indices.catalogue import visible_to

SFTP, S3, WEBHOOK = "sftp", "s3", "webhook"
KEYS = {
    SFTP: ("url", "host_key", "user", "password_env", "key_file_env"),
    S3: ("url", "endpoint", "region", "access_key_env", "secret_key_env"),
    WEBHOOK: ("url", "secret_env"),
}
OPTIONAL = {"password_env", "key_file_env", "endpoint", "region"}
EXAMPLES = {SFTP: "sftp://host/folder", S3: "s3://bucket/folder", WEBHOOK: "https://host/path"}
REMOVED = "The destination was removed."


class Target(Remote):
    PREFIX = PUSH_PREFIX

    secret_env: str | None = None


def target_of(destination: Destination) -> Target:
    return Target(url=destination.url, **destination.keys)


def entitled(client: str) -> set[str]:
    """As of now. Staff see every index, so a client who joins them is pushed nothing."""
    user = User.objects.filter(username=client).first()
    return set(visible_to(user).values_list("code", flat=True)) if role_of(user) == CLIENT else set()


def _check(kind: str, given: Mapping[str, str]) -> None:
    if missing := [key for key in KEYS[kind] if key not in given and key not in OPTIONAL]:
        raise Refusal(f"It needs {', '.join(missing)}.")
    if not given["url"].startswith(("https://", "http://") if kind == WEBHOOK else f"{kind}://"):
        raise Refusal(f"url must be like {EXAMPLES[kind]}.")
    try:
        target = Target(**given)
    except ValidationError as error:  # its own text would repeat a secret that was typed in by mistake
        faults = (f"{one['loc'][0]}: {one['msg'].removeprefix('Value error, ')}." for one in error.errors())
        raise Refusal("\n".join(faults)) from None
    if any(mark in address for address in (target.url, target.endpoint or "") for mark in "?#"):
        raise Refusal("An address must have no ? or #: it is kept in the log, which holds no secret.")
    if target.endpoint and urlsplit(target.endpoint).scheme not in {"https", "http"}:
        raise Refusal("endpoint must be like https://host.")
    if kind == SFTP:
        if not (target.password_env or target.key_file_env):
            raise Refusal("It needs password_env or key_file_env.")
        with suppress(ImportError):  # the first push then says what to install
            host_key_of(target)


def set_destination(user: User, kind: str, values: Mapping[str, str], origin: log.Origin) -> None:
    """What still waits goes to the new address, at once."""
    given = {key: values[key] for key in KEYS[kind] if values.get(key)}
    if "host_key" in given:
        given["host_key"] = " ".join(given["host_key"].split()[:2])  # a .pub file ends with a comment
    _check(kind, given)
    url = given.pop("url")
    with log_lock():
        if role_of(User.objects.get(pk=user.pk)) != CLIENT:
            raise Refusal(f"{user.username} is not an active client.")
        old = Destination.objects.filter(client=user.username, kind=kind).first()
        if old and (old.url, old.keys) == (url, given):
            return
        record(user, origin, DestinationSet(user.username, kind, url, given))
        if old:
            Push.objects.filter(destination=old.id).exclude(next_try=None).update(next_try=timezone.now())


def remove_destination(user: User, kind: str, origin: log.Origin) -> None:
    with log_lock():
        old = Destination.objects.filter(client=user.username, kind=kind).first()
        if old is None:
            raise Refusal(f"{user.username} has no {kind} destination.")
        record(user, origin, DestinationRemoved(user.username, kind))
        PushMark.objects.filter(destination=old.id).delete()
        waiting = Push.objects.filter(destination=old.id).exclude(next_try=None)
        waiting.update(status=Push.Status.DROPPED, next_try=None, error=REMOVED)
