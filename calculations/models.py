"""What replays have worked out. All of it follows the corrected facts; what was published is `indices.Level`."""

import datetime as dt

from django.db import models

from events.models import Derived


class Progress(Derived):
    """How far an index has been replayed, and why it went no further."""

    class Status(models.TextChoices):
        PUBLISHED = "published"
        WAITING = "waiting", "Waiting for data"
        HELD = "held"
        FAILED = "failed"
        CEASED = "ceased"

    index = models.TextField(primary_key=True)
    position = models.BigIntegerField(default=0)  # the saved states reflect the log up to here
    attempted = models.BigIntegerField(default=0)  # the head when the last close began
    day = models.DateField(null=True)
    next_day = models.DateField(null=True)
    due = models.DateTimeField(null=True)  # the close time of the next day
    checked_at = models.DateTimeField(null=True)
    status = models.TextField(choices=Status, default=Status.WAITING)
    message = models.TextField(default="")
    kinds = models.JSONField(default=list)  # the kinds of fact that its replays read
    components = models.JSONField(default=list)  # the indices that they read
    mend = models.PositiveSmallIntegerField(default=0)  # the last mended rule that the saved states know
    mended_from = models.JSONField(default=dict)  # the first day on which each mend makes a difference
    recheck_from = models.DateField(null=True)  # a late fact fails a check on this published day

    def status_at(self, now: dt.datetime) -> str:
        """An index that has published all it can is waiting once the next day's close time has passed."""
        is_overdue = self.status == self.Status.PUBLISHED and self.due and self.due < now
        return str(self.Status.WAITING if is_overdue else self.status)


class SavedState(Derived):
    """A checkpoint. Only a cache: one that is damaged, or from another release, is passed over."""

    index = models.TextField()
    day = models.DateField()
    checksum = models.BigIntegerField()
    state = models.TextField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["index", "day"], name="one_state_a_day"),)


class HoldingSpan(Derived):
    """A member's index shares from `first_day` until the open of `until`."""

    index = models.TextField()
    security = models.TextField()
    first_day = models.DateField()
    until = models.DateField(null=True)
    index_shares = models.TextField()

    class Meta:
        indexes = (
            models.Index(fields=["index", "until"]),
            models.Index(fields=["security", "index"], condition=models.Q(until=None), name="held_now"),
        )


class DivisorChange(Derived):
    index = models.TextField()
    date = models.DateField()
    step = models.IntegerField()  # orders the changes of one day
    currency = models.TextField()
    before = models.TextField()
    after = models.TextField()
    cause = models.TextField()
    security = models.TextField()
    description = models.TextField()
    events = models.TextField()  # positions, separated by spaces

    class Meta:
        indexes = (models.Index(fields=["index", "date"]),)

    @property
    def positions(self) -> list[int]:
        return [int(position) for position in self.events.split()]


class ListedFinding(Derived):
    """A carried input or a failed check on a published day."""

    index = models.TextField()
    date = models.DateField()
    name = models.TextField()
    message = models.TextField()
    serious = models.BooleanField()

    class Meta:
        indexes = (models.Index(fields=["index", "date"]),)
