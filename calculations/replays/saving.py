"""Saving a replay: its checkpoints, holdings, divisors and findings."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress, count
from operator import is_not

from django.db import transaction

from calculations.engine import results
from calculations.engine.checks.findings import Finding
from calculations.engine.replay import Replay
from calculations.engine.results import Cause
from calculations.models import DivisorChange, HoldingSpan, ListedFinding, Progress, SavedState
from calculations.replays import checkpoints
from calculations.replays.resuming import Resumption
from events.numbers import plain
from events.schemas.rows import KEY_SEPARATOR
from events.storage.bulk import chunks, insert, upsert
from events.tables import facts as recorded_facts
from indices.schemas import ReviewOutcome


def events_behind(code: str, causes: Sequence[Cause]) -> list[tuple[int, ...]]:
    """Each cause's events. A review's outcome is recorded after the replay that weighs it, so it is looked up."""
    keys = {cause: KEY_SEPARATOR.join((code, cause.review)) for cause in causes if cause.review and not cause.events}
    outcomes = recorded_facts.positions_of(ReviewOutcome, set(keys.values())) if keys else {}
    return [(outcomes[keys[cause]],) if keys.get(cause) in outcomes else cause.events for cause in causes]


@dataclass
class Prepared:
    """A replay made ready to save, so that the work inside the log's lock is only the writing."""

    start: Resumption
    result: Replay
    findings: Sequence[Finding]
    states: list[SavedState]

    def save_details(self, progress: Progress) -> None:
        code, after = self.start.code, self.start.day
        if progress.day is None or progress.day > after:  # else there is nothing to replace
            SavedState.objects.filter(index=code, day__gt=after).delete()
            DivisorChange.objects.filter(index=code, date__gt=after).delete()
            ListedFinding.objects.filter(index=code, date__gt=after).delete()
            HoldingSpan.objects.filter(index=code, until__gt=after).update(until=None)
            HoldingSpan.objects.filter(index=code, until=None, first_day__gt=after).delete()
        _save_holdings(code, after, self.result.output.holdings)
        _save_divisors(code, self.result.output.divisor_changes)
        listed = ((code, found.day, found.check, found.message, found.holds) for found in self.findings)
        insert(ListedFinding, ("index", "date", "name", "message", "serious"), listed)

    def advance(self, progress: Progress) -> None:
        code, after, facts = self.start.code, self.start.day, self.start.facts
        progress.position, progress.day = facts.position, self.result.state.day if self.result.state else None
        earlier = {number: day for number, day in progress.mended_from.items() if day <= str(after)}
        progress.mend = facts.mends.last
        progress.mended_from = {str(int(n)): str(day) for n, day in facts.mends.first_days.items()} | earlier
        progress.kinds = sorted({*progress.kinds, *facts.kinds_read})
        progress.components = sorted({*progress.components, *facts.indices_read} - {code})


def save(replays: Sequence[tuple[Progress, Prepared | None]]) -> None:
    """Replace what the derived tables say after each one's checkpoint. The caller holds the indices' locks."""
    made = [(progress, prepared) for progress, prepared in replays if prepared]
    with transaction.atomic(savepoint=False):
        for progress, prepared in made:
            prepared.save_details(progress)
            prepared.advance(progress)
        checkpoints.save([state for _, prepared in made for state in prepared.states])
        for _, prepared in made:
            checkpoints.thin_out(prepared.start.code, prepared.start.day, prepared.states)
        upsert([progress for progress, _ in replays])


def prepare(start: Resumption, result: Replay, findings: Sequence[Finding]) -> Prepared:
    return Prepared(start, result, findings, checkpoints.serialised(start.code, result.checkpoints))


def _save_divisors(code: str, changes: Sequence[results.DivisorChange]) -> None:
    events = events_behind(code, [change.cause for change in changes])
    steps: dict[dt.date, Iterator[int]] = defaultdict(count)
    rows = (
        (
            code,
            day,
            next(steps[day]),
            currency,
            plain(old),
            plain(new),
            why.name,
            why.security,
            why.description,
            " ".join(map(str, own)),
        )
        for (day, currency, old, new, why), own in zip(changes, events, strict=True)
    )
    columns = ("index", "date", "step", "currency", "before", "after", "cause", "security", "description", "events")
    insert(DivisorChange, columns, rows)


def _save_holdings(code: str, after: dt.date, changes: Sequence[tuple[dt.date, Mapping[str, Decimal]]]) -> None:
    if not changes:
        return
    current = HoldingSpan.objects.filter(index=code, until=None)
    stored = {security: Decimal(shares) for security, shares in current.values_list("security", "index_shares")}
    began: dict[str, str] = {}

    def spans() -> Iterator[tuple[str, str, str, str | None, str]]:
        held: Mapping[str, Decimal] = stored
        for day, shares in changes:
            # Most changes touch one member, and leave the others' very objects in place.
            touched = compress(held, map(is_not, held.values(), map(shares.get, held)))
            ended = [id_ for id_ in touched if shares.get(id_) != held[id_]]
            for securities in chunks(security for security in ended if security not in began):
                current.filter(security__in=securities, first_day__lte=after).update(until=day)
            date = day.isoformat()
            yield from ((code, id_, began.pop(id_), date, plain(held[id_])) for id_ in ended if id_ in began)
            kept = [id_ for id_ in ended if id_ in shares]
            has_joiners = len(shares) > len(held) - len(ended) + len(kept)
            began.update(dict.fromkeys([*kept, *(shares.keys() - held.keys() if has_joiners else ())], date))
            held = shares
        yield from ((code, security, day, None, plain(held[security])) for security, day in began.items())

    insert(HoldingSpan, ("index", "security", "first_day", "until", "index_shares"), spans())
