from django.db import models

from events.schemas.chain import ENTRY_FIELDS, Entry


class Event(models.Model):
    """The log. Database triggers refuse every UPDATE, DELETE and TRUNCATE; `events.log` is the only writer."""

    position = models.BigIntegerField(primary_key=True)
    type = models.TextField()
    version = models.PositiveSmallIntegerField()
    date = models.DateField(null=True, verbose_name="about")
    recorded_at = models.DateTimeField()
    actor = models.TextField()
    channel = models.TextField()
    reason = models.TextField()
    source_name = models.TextField()
    source_digest = models.TextField()
    cause = models.BigIntegerField(null=True)
    hash = models.TextField()
    # Text, because jsonb would rewrite the hashed bytes; last, so that SQLite reads the header without it.
    payload = models.TextField()

    class Meta:
        indexes = (
            models.Index(fields=["type", "position"]),
            models.Index(fields=["type", "date"]),
            models.Index(fields=["actor", "position", "date"], name="event_actor"),
            models.Index(fields=["position", "date", "channel"], name="event_search"),  # a scan need not read the rows
            models.Index(fields=["recorded_at"]),
            models.Index(fields=["source_digest"], name="event_source"),
            models.Index(fields=["cause"], condition=models.Q(cause__isnull=False), name="event_cause"),
        )

    def __str__(self) -> str:
        return f"Event {self.position}"

    def entry(self) -> Entry:
        return Entry(*(getattr(self, name) for name in ENTRY_FIELDS))


class Original(models.Model):
    """A file that this installation has kept. The log cannot say so: its events may be older, or restored."""

    digest = models.CharField(max_length=64, primary_key=True)

    def __str__(self) -> str:
        return self.digest


class Derived(models.Model):
    """A table that `rebuild` empties and derives again from the log."""

    class Meta:
        abstract = True


class Versioned(Derived):
    """A row that held from the event at `position` until the event at `superseded_at`."""

    position = models.BigIntegerField()
    superseded_at = models.BigIntegerField(null=True)

    class Meta:
        abstract = True

    @staticmethod
    def as_known(position: int | None) -> models.Q:
        if position is None:
            return models.Q(superseded_at=None)
        return models.Q(position__lte=position) & (models.Q(superseded_at=None) | models.Q(superseded_at__gt=position))


class Watermark(Derived):
    """The newest event of each topic (the part of a type before the dot). The highest is the log's head."""

    topic = models.TextField(primary_key=True)
    position = models.BigIntegerField()
    hash = models.TextField()


class Fact(Versioned):
    """Every version of every fact except closes."""

    kind = models.TextField()
    key = models.TextField()
    day = models.DateField()
    subject = models.TextField()
    value = models.TextField()

    class Meta:
        indexes = (
            models.Index(fields=["kind", "key"]),
            models.Index(fields=["kind", "day"]),
            models.Index(fields=["kind", "subject", "day"]),
            models.Index(fields=["position"]),
            models.Index(
                fields=["superseded_at"], condition=models.Q(superseded_at__isnull=False), name="fact_superseded"
            ),
        )


class Instrument(Derived):
    """The security master: each security as of its latest row. What no row gives is empty."""

    security = models.TextField(primary_key=True)
    name = models.TextField()
    ticker = models.TextField()
    isin = models.TextField(verbose_name="ISIN")
    exchange = models.TextField()
    currency = models.TextField()
    country = models.TextField()
    type = models.TextField()
    # The id, ticker, ISIN and name in lower case, a line each. SQLite itself ignores the case only of ASCII.
    folded = models.TextField()

    class Meta:
        verbose_name, verbose_name_plural = "security", "securities"
        ordering = ("security",)

    def __str__(self) -> str:
        return self.security


class PackedCloses(Derived):
    """A price event as raw arrays. Only a cache: a missing or damaged row is read from the log instead."""

    position = models.BigIntegerField(primary_key=True)
    date = models.DateField(db_index=True)
    checksum = models.BigIntegerField()
    roster = models.TextField()
    closes = models.BinaryField()
    volumes = models.BinaryField(null=True)


class PricedSecurity(Derived):
    """Numbers the securities in the order of their first closes, for `Roster`."""

    number = models.IntegerField(primary_key=True)
    security = models.TextField(unique=True)


class Roster(Derived):
    """Which securities a price event lists, a bit for each. Closes are too many to have a `Mention` each."""

    position = models.BigIntegerField(primary_key=True)
    date = models.DateField(db_index=True)
    skipped = models.IntegerField()  # leading digits that are left out, being 0
    bits = models.TextField()  # in hexadecimal, so that both databases can pick a digit out


class LatestTick(Derived):
    name = models.TextField()
    slot = models.BigIntegerField()
    at = models.BigIntegerField()  # microseconds since 1970
    value = models.TextField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["slot", "name"], name="one_tick_a_slot"),)
        indexes = (models.Index(fields=["name", "slot"]),)


class Mention(Derived):
    """Which events name a security or an index, for searching the log."""

    position = models.BigIntegerField(db_index=True)
    role = models.TextField()
    name = models.TextField()

    class Meta:
        indexes = (models.Index(fields=["role", "name", "position"]),)


class Grant(Derived):
    """A user's role, and the indices that a client is entitled to."""

    username = models.TextField(primary_key=True)
    role = models.TextField()
    indices = models.JSONField(default=list)
    packs = models.BooleanField(default=False, db_default=False)  # whether a client may have evidence packs
    position = models.BigIntegerField()
