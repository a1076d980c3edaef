from decimal import Decimal

from django.db import models

from events.models import Derived, Versioned
from events.numbers import fixed
from indices.schemas import LEVEL_PLACES

PUBLISHED_PLACES = 2


class Index(Derived):
    """The catalogue. The rules themselves are facts: see `indices.catalogue`."""

    code = models.TextField(primary_key=True)
    name = models.TextField()
    kind = models.TextField()
    launch_date = models.DateField(null=True)
    published_through = models.DateField(null=True)
    last_publication = models.BigIntegerField(default=0)
    is_public = models.BooleanField(default=False, db_default=False)

    class Meta:
        verbose_name_plural = "indices"
        ordering = ("code",)

    def __str__(self) -> str:
        return self.code


class Level(Versioned):
    """The published record: every version of every level."""

    index = models.TextField()
    date = models.DateField()
    currency = models.TextField()
    return_type = models.TextField()
    level = models.TextField()  # text, because DecimalField keeps only 15 digits on SQLite; empty once withdrawn
    version = models.PositiveIntegerField()

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=["index", "date", "currency", "return_type", "version"], name="published_once"
            ),
        )
        indexes = (models.Index(fields=["index", "position"]),)


class Design(Derived):
    """A draft of an index, as last saved. It is no fact: nothing is calculated from it until it is approved."""

    id = models.BigIntegerField(primary_key=True)
    revision = models.BigIntegerField()  # the event that last saved it
    title = models.TextField()
    text = models.TextField()
    members = models.TextField()
    started_from = models.TextField()  # the index that it may be a new version of
    saved_by = models.TextField()
    saved_at = models.DateTimeField()
    is_discarded = models.BooleanField(default=False)
    proposal = models.BigIntegerField(null=True)  # the latest

    class Meta:
        ordering = ("-revision",)

    def __str__(self) -> str:
        return self.title


def shown(level: str | Decimal, full_precision: bool = False) -> str:
    return fixed(Decimal(level), LEVEL_PLACES if full_precision else PUBLISHED_PLACES)
