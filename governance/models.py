import uuid

from django.conf import settings
from django.db import models

from events.models import Derived


class ApiToken(models.Model):
    """Only a digest is kept, so a token is shown once. The log names a token only by its id."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True)
    prefix = models.CharField(max_length=12)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.prefix}…"


class SheetLink(models.Model):
    """A key that reads one list of one index. As with a token, only its digest is kept."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="sheet_links")
    digest = models.CharField(max_length=64, unique=True)
    index = models.TextField()
    content = models.TextField()  # levels or constituents
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.index} {self.content}"


class Proposal(Derived):
    """Its terms and impact are in the event at `revision`."""

    id = models.BigIntegerField(primary_key=True)
    revision = models.BigIntegerField()
    kind = models.TextField()
    index = models.TextField()
    title = models.TextField()
    choices = models.JSONField()
    suggested = models.TextField()
    voters = models.TextField()
    quorum = models.PositiveSmallIntegerField()
    proposer = models.TextField()
    reason = models.TextField()
    opened_at = models.DateTimeField()
    group = models.TextField(default="")  # see `Terms.group`
    status = models.TextField(default="open")  # or decided, withdrawn or lapsed
    outcome = models.TextField(default="")
    closed_by = models.BigIntegerField(null=True)
    closed_at = models.DateTimeField(null=True)

    class Meta:
        indexes = (models.Index(fields=["status", "index"]),)


class Vote(Derived):
    id = models.BigIntegerField(primary_key=True)
    proposal = models.BigIntegerField()
    revision = models.BigIntegerField()
    voter = models.TextField()
    choice = models.TextField()
    reason = models.TextField()
    cast_at = models.DateTimeField()
    for_related = models.BooleanField(default=False)
    set_aside_by = models.BigIntegerField(null=True)  # the conflict of interest that its voter declared afterwards

    class Meta:
        indexes = (models.Index(fields=["proposal", "revision"]),)
        constraints = (
            models.UniqueConstraint(
                fields=["proposal", "revision", "voter"], condition=models.Q(set_aside_by=None), name="one_vote_each"
            ),
        )


class ConflictOfInterest(Derived):
    """On one proposal or matter, or standing: on an index or a security."""

    id = models.BigIntegerField(primary_key=True)
    member = models.TextField()
    proposal = models.BigIntegerField(null=True)
    matter = models.BigIntegerField(null=True)
    index = models.TextField()
    security = models.TextField()
    interest = models.TextField()
    declared_at = models.DateTimeField()
    ended_by = models.BigIntegerField(null=True)
    ended_at = models.DateTimeField(null=True)


class Release(Derived):
    """A finding that the committee has set aside."""

    index = models.TextField(db_index=True)
    day = models.DateField()
    finding = models.TextField()


class StandingDifference(Derived):
    """A corrected level that the committee has seen and chosen not to publish. The latest for a day counts."""

    index = models.TextField(db_index=True)
    date = models.DateField()
    currency = models.TextField()
    return_type = models.TextField()
    corrected = models.TextField(null=True)


class Splice(Derived):
    index = models.TextField(db_index=True)
    series = models.TextField()
    after = models.DateField()
    factor = models.TextField()  # as it was when decided


class Matter(Derived):
    id = models.BigIntegerField(primary_key=True)
    kind = models.TextField()
    index = models.TextField()
    title = models.TextField()
    text = models.TextField()
    date = models.DateField()
    opened_by = models.TextField()
    members = models.JSONField(default=list)  # who attended a meeting
    guests = models.JSONField(default=list)
    outcome = models.TextField(default="")
    closed_at = models.DateTimeField(null=True)


class Note(Derived):
    id = models.BigIntegerField(primary_key=True)
    matter = models.BigIntegerField(db_index=True)
    author = models.TextField()
    text = models.TextField()
    at = models.DateTimeField()


class Announcement(Derived):
    id = models.BigIntegerField(primary_key=True)
    index = models.TextField(db_index=True)
    key = models.TextField()
    kind = models.TextField()
    title = models.TextField()
    text = models.TextField()
    effective = models.DateField(null=True)
    events = models.JSONField()
    status = models.TextField(default="embargoed")  # or released or cancelled
    release_at = models.DateTimeField()
    released_by = models.BigIntegerField(null=True)

    class Meta:
        indexes = (models.Index(fields=["status", "release_at"]),)


class Delivery(Derived):
    announcement = models.BigIntegerField(db_index=True)
    recipient = models.TextField()
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(default="")
    next_try = models.DateTimeField(null=True, db_index=True)  # none once it is delivered


class Alert(models.Model):
    """An e-mail to all who have a role, until it is sent."""

    key = models.UUIDField(default=uuid.uuid4)  # its Message-ID, so that mail systems drop a repeat
    role = models.TextField()
    subject = models.TextField()
    text = models.TextField()
    attempts = models.PositiveIntegerField(default=0)
    next_try = models.DateTimeField()

    def __str__(self) -> str:
        return self.subject


class FilesWritten(Derived):
    """The log's head when an index's client files were last brought up to date, and why that last failed."""

    index = models.TextField(primary_key=True)
    position = models.BigIntegerField(default=0)
    error = models.TextField(default="")


class Destination(Derived):
    """Where a client's files or webhooks go. Its id is the event that first set it, and outlasts a change."""

    id = models.BigIntegerField(primary_key=True)
    client = models.TextField()
    kind = models.TextField()  # sftp, s3 or webhook
    url = models.TextField()
    keys = models.JSONField()
    since = models.BigIntegerField()  # an index that it does not follow yet is followed from this event
    is_restored = models.BooleanField(default=False)  # so what it was sent before `since` is not known

    class Meta:
        constraints = (models.UniqueConstraint(fields=["client", "kind"], name="one_destination_of_a_kind"),)


class PushMark(models.Model):
    """An index's news is queued for a destination up to this position. Not derived, so `rebuild` resends nothing."""

    destination = models.BigIntegerField()
    index = models.TextField()
    position = models.BigIntegerField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["destination", "index"], name="one_push_mark"),)

    def __str__(self) -> str:
        return self.index


class Push(models.Model):
    """One delivery to a destination. It is no event, so that a dead server cannot fill the log."""

    class Status(models.TextChoices):
        FAILING = "failing"
        WAITING = "waiting"
        SENT = "sent"
        DROPPED = "dropped"

    destination = models.BigIntegerField()
    client = models.TextField()
    kind = models.TextField()
    index = models.TextField()
    item = models.TextField()  # an event's position; or in the index's folder, DATE/vN or NAME@TIME_WRITTEN
    title = models.TextField()
    status = models.TextField(default=Status.WAITING)
    queued_at = models.DateTimeField()
    attempts = models.PositiveIntegerField(default=0)
    error = models.TextField(default="")
    next_try = models.DateTimeField(null=True, db_index=True)  # none once it is sent or dropped
    sent_at = models.DateTimeField(null=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["destination", "index", "item"], name="pushed_once"),)

    def __str__(self) -> str:
        return self.title


class Arrival(models.Model):
    """What became of a file in the inbox. It is no event, so after a restore a feed has no last file."""

    class Outcome(models.TextChoices):
        RECORDED = "recorded"
        PROPOSED = "proposed"
        REPEATED = "repeated"
        SET_ASIDE = "set aside"

    ticket = models.TextField(primary_key=True)
    feed = models.TextField()
    name = models.TextField()
    digest = models.TextField(db_index=True)
    outcome = models.TextField()
    notes = models.TextField()  # its warnings, or why it was set aside
    at = models.DateTimeField()

    class Meta:
        indexes = (models.Index(fields=["feed", "at"]),)

    def __str__(self) -> str:
        return self.name


class Poll(models.Model):
    """The last look at a feed's server."""

    feed = models.TextField(primary_key=True)
    next_at = models.DateTimeField()
    error = models.TextField()

    def __str__(self) -> str:
        return self.feed


class RemoteFile(models.Model):
    """A file on a feed's server: it has had `stamp` ever `since`, and was last fetched with the stamp `taken`."""

    feed = models.TextField()
    address = models.TextField()
    stamp = models.TextField()
    since = models.DateTimeField()
    taken = models.TextField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["feed", "address"], name="one_remote_file"),)

    def __str__(self) -> str:
        return self.address
