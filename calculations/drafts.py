"""A draft is a replay from the newest checkpoint that still holds. Saving it updates the derived tables."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from django.db import transaction

from calculations import checkpoints
from calculations.engine.calculator import Finding
from calculations.engine.opening import Cause
from calculations.engine.replay import Replay, replay
from calculations.engine.sources import versions_in
from calculations.engine.state import Checkpoint
from calculations.late_facts import LateFact, late_facts
from calculations.models import DivisorChange, HoldingSpan, ListedFinding, Progress
from calculations.stored_facts import StoredFacts
from events import facts as recorded_facts
from events.database import chunks, insert
from events.numbers import plain
from events.schemas.rows import KEY_SEPARATOR
from indices.schemas import ReviewOutcome


def progress_of(code: str) -> Progress:
    return Progress.objects.filter(index=code).first() or Progress(index=code)


@dataclass(frozen=True)
class Resumption:
    """Where a replay at one position can start from."""

    code: str
    facts: StoredFacts
    checkpoint: Checkpoint | None
    late: list[LateFact]

    @property
    def day(self) -> dt.date:
        return self.checkpoint.day if self.checkpoint else dt.date.min

    def replay(self, through: dt.date | None = None) -> Replay:
        return replay(self.facts, self.code, through, self.checkpoint)

    def from_the_start(self) -> "Resumption":
        return replace(self, checkpoint=None)


def resume(progress: Progress, position: int | None = None, before: dt.date = dt.date.max) -> Resumption:
    """The latest checkpoint before a day that also holds at `position`, whether that is earlier or later."""
    facts = StoredFacts(position)
    rules = versions_in(facts, progress.index).first
    if progress.day is None:
        return Resumption(progress.index, facts, None, [])
    after, through = sorted((progress.position, facts.position))
    late = late_facts(progress, after, through, progress.day)
    if late and late[0].day <= rules.base.date:  # the whole history is scaled to the base date
        return Resumption(progress.index, facts, None, late)
    before = min(before, late[0].day) if late else before
    return Resumption(progress.index, facts, checkpoints.latest_before(progress.index, rules.kind, before), late)


def events_behind(code: str, causes: Sequence[Cause]) -> list[tuple[int, ...]]:
    """Each cause's events. A review's outcome is recorded after the replay that weighs it, so it is looked up."""
    keys = {cause: KEY_SEPARATOR.join((code, cause.review)) for cause in causes if cause.review and not cause.events}
    outcomes = recorded_facts.with_keys(ReviewOutcome, set(keys.values()))
    return [(outcomes[keys[cause]].position,) if keys.get(cause) in outcomes else cause.events for cause in causes]


def save(progress: Progress, start: Resumption, result: Replay, findings: Sequence[Finding]) -> None:
    """Replace what the derived tables say after the checkpoint. The caller holds the index's lock."""
    code, after, changes = start.code, start.day, result.output.divisor_changes
    states = checkpoints.serialised(code, result.checkpoints)
    with transaction.atomic():
        checkpoints.save(code, after, states)
        _save_holdings(code, after, result.output.holdings)
        DivisorChange.objects.filter(index=code, date__gt=after).delete()
        insert(
            DivisorChange,
            ("index", "date", "currency", "before", "after", "cause", "security", "description", "events"),
            (
                (
                    code,
                    day,
                    currency,
                    plain(old),
                    plain(new),
                    why.name,
                    why.security,
                    why.description,
                    " ".join(map(str, events)),
                )
                for (day, currency, old, new, why), events in zip(
                    changes, events_behind(code, [change.cause for change in changes]), strict=True
                )
            ),
        )
        ListedFinding.objects.filter(index=code, date__gt=after).delete()
        listed = ((code, found.day, found.check, found.message, found.holds) for found in findings)
        insert(ListedFinding, ("index", "date", "name", "message", "serious"), listed)
        progress.position, progress.day = start.facts.position, result.state.day if result.state else None
        progress.kinds = sorted({*progress.kinds, *start.facts.kinds_read})
        progress.components = sorted({*progress.components, *start.facts.indices_read} - {code})
        progress.save()


def _save_holdings(code: str, after: dt.date, changes: Sequence[tuple[dt.date, Mapping[str, Decimal]]]) -> None:
    own = HoldingSpan.objects.filter(index=code)
    own.filter(until__gt=after).update(until=None)
    own.filter(until=None, first_day__gt=after).delete()
    if not changes:
        return
    current = own.filter(until=None)
    stored = {security: Decimal(shares) for security, shares in current.values_list("security", "index_shares")}
    began: dict[str, dt.date] = {}

    def spans() -> Iterator[tuple[str, str, dt.date, dt.date | None, str]]:
        held: Mapping[str, Decimal] = stored
        for day, shares in changes:
            ended = [security for security, number in held.items() if shares.get(security) != number]
            for securities in chunks(security for security in ended if security not in began):
                current.filter(security__in=securities, first_day__lte=after).update(until=day)
            yield from ((code, id_, began.pop(id_), day, plain(held[id_])) for id_ in ended if id_ in began)
            began.update(dict.fromkeys((shares.keys() - held.keys()) | (shares.keys() & ended), day))
            held = shares
        yield from ((code, security, day, None, plain(held[security])) for security, day in began.items())

    insert(HoldingSpan, ("index", "security", "first_day", "until", "index_shares"), spans())
