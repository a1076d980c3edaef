"""The late facts behind a case, in words. They are read from the log, so that a case of any release has them."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from django.db.models import Q

from calculations.facts.late import ABOUT_A_SECURITY, ABOUT_AN_INDEX
from calculations.facts.reach import reads
from calculations.models import HoldingSpan
from calculations.replays.resuming import progress_of
from events.models import Event, Fact, Instrument, Mention
from events.numbers import plain
from events.schemas.actions import Action
from events.schemas.currencies import major_unit
from events.schemas.market import FxQuote, InterestRate, Session, Settlement, ShareRecord, TaxRate
from events.schemas.prices import NO_CLOSE, PRICE_EVENTS, from_millionths
from events.schemas.rows import KINDS, Row, cell_text
from events.storage.bulk import chunks
from events.tables import facts, price_store
from events.words import spoken
from governance.proposals.words import sentence
from indices.catalogue import versions_by_code
from indices.schemas import LevelsPublished, MethodologyRecord, ReviewOutcome

_CROSSED_THROUGH = {"USD", "EUR"}
_IN_A_SENTENCE = 3


class Cause(NamedTuple):
    position: int
    words: str  # such as "a late dividend of 1.75 on DUHO, ex 2024-03-05"
    securities: Sequence[str] = ()
    row: Row | None = None  # none for closes and levels


class _Reader:
    """What an index reads, itself or through those that it is built on."""

    def __init__(self, code: str) -> None:
        self.codes = {code, *progress_of(code).components}
        self._rules = [rules for versions in versions_by_code(self.codes).values() for rules in versions]
        self._spans = HoldingSpan.objects.filter(index__in=self.codes)

    @cached_property
    def _held_until(self) -> dict[str, dt.date]:
        ended = dict(self._spans.exclude(until=None).order_by("until").values_list("security", "until").distinct())
        held = [*self._spans.filter(until=None).values_list("security", flat=True)]
        held += [source for rules in self._rules for source in rules.sources()]
        return {security: until for security, until in ended.items() if until} | dict.fromkeys(held, dt.date.max)

    @cached_property
    def _places(self) -> set[str]:
        """Its currencies, countries and calendars, and those of its members."""
        members = Instrument.objects.filter(security__in=self._spans.values("security"))
        found = {name for rules in self._rules for name in (*rules.currencies, rules.calendar, rules.skip_when_closed)}
        for currency, country, exchange in members.values_list("currency", "country", "exchange").distinct():
            found |= {major_unit(currency)[0], country, exchange}
        return set(filter(None, found))

    def holds(self, security: str, day: dt.date) -> bool:
        return self._held_until.get(security, dt.date.min) >= max(day, dt.date(1800, 1, 1))

    def may_read(self, kind: str) -> Q:
        """So that a file about the whole market is not decoded for a few members. An action may name a second."""
        if kind not in ABOUT_A_SECURITY or kind == Action.KIND:
            return Q()
        sources = [source for rules in self._rules for source in rules.sources()]
        return Q(subject__in=self._spans.values("security")) | Q(subject__in=sources)

    def reads(self, row: Row) -> bool:
        if row.KIND in ABOUT_A_SECURITY and not any(self.holds(name, row.day) for name in _securities_in(row)):
            return False
        match row:
            case FxQuote() if not {row.base, row.quote} <= self._places | _CROSSED_THROUGH:
                return False
            case TaxRate(country=place) | Session(calendar=place) if place not in self._places:
                return False
        return any(reads(rules, row, [row.KIND]) for rules in self._rules)


def _securities_in(row: Row) -> list[str]:
    return [name for role, name in row.mentions() if role == "security"]


def _late(row: Row) -> str:
    if isinstance(row, Action) and row.action.endswith("dividend"):
        amount = " ".join(filter(None, [row.currency, cell_text(row.amount)]))
        return f"a late {spoken(row.action)} of {amount} on {row.security}, ex {row.ex_date}"
    if isinstance(row, Action):
        return f"a late {spoken(row.action)} of {row.security}, ex {row.ex_date} ({row.in_words()})"
    return f"a late {'decision' if row.KIND in ABOUT_AN_INDEX else 'entry'} ({sentence(row)})"


def _name(row: Row) -> str:
    match row:
        case Action():
            return f"the {spoken(row.action)} of {row.security}, ex {row.ex_date},"
        case FxQuote():
            return f"the {row.base}/{row.quote} rate on {row.date}"
        case InterestRate():
            return f"the interest rate {row.name} on {row.date}"
        case Settlement():
            return f"the settlement of {row.commodity} {row.contract} on {row.date}"
        case ShareRecord():
            return f"the share count of {row.security} on {row.date}"
    return ""


def _corrected(old: Row, new: Row) -> str:
    if isinstance(new, MethodologyRecord):
        return f"a correction of {new.describe()}"
    if isinstance(new, ReviewOutcome):
        return f"the {new.review} review of {new.index} run again"
    changed = [one for one in zip(new.columns(), old.cells(), new.cells(), strict=True) if one[1] != one[2]]
    if _name(new) and len(changed) == 1 and changed[0][0] in {"amount", "rate", "price", "shares"}:
        return f"{_name(new)} corrected from {changed[0][1] or 'none'} to {changed[0][2] or 'none'}"
    return f"a correction ({sentence(new)}; it was: {sentence(old)})"


def _of_rows(position: int, kind: str, reader: _Reader | None) -> Iterator[Cause]:
    # Not by kind, so that the database searches by position and not through a kind's history.
    stored = Fact.objects.filter(reader.may_read(kind) if reader else Q())
    old, new = (
        {row.key(): row for row in facts.rows_of(KINDS[kind], stored.filter(which))}
        for which in (Q(superseded_at=position), Q(position=position))
    )
    for key, row in (old | new).items():
        if reader and not reader.reads(row) and not (key in old and reader.reads(old[key])):
            continue
        if key not in new:
            words = f"the withdrawal of an entry ({sentence(row)})"
        else:
            words = _corrected(old[key], row) if key in old else _late(row)
        yield Cause(position, words, _securities_in(row), row)


def _of_closes(position: int, reader: _Reader | None) -> Iterator[Cause]:
    [batch] = price_store.batches(Q(position=position))
    day = batch.date
    before = price_store.closes(day, day, position - 1)
    for security, close in zip(batch.securities, batch.closes.tolist(), strict=True):
        if reader and not reader.holds(security, day):
            continue
        was = (before.last_close(security, day) or (day, NO_CLOSE))[1]
        old, new = plain(from_millionths(was)), plain(from_millionths(close))
        if close == NO_CLOSE:
            words = f"the close of {security} on {day}, {old}, withdrawn"
        elif was == NO_CLOSE:
            words = f"a late close of {new} for {security} on {day}"
        elif was == close:
            words = f"the volume of {security} on {day} corrected"
        else:
            words = f"the close of {security} on {day} corrected from {old} to {new}"
        yield Cause(position, words, [security])


def _of_events(positions: Sequence[int], reader: _Reader | None) -> Iterator[Cause]:
    for some in chunks(positions):
        for position, type_ in (
            Event.objects.filter(position__in=some).order_by("position").values_list("position", "type")
        ):
            if type_ in PRICE_EVENTS:
                yield from _of_closes(position, reader)
            elif type_ == LevelsPublished.TYPE:
                codes = Mention.objects.filter(position=position).values_list("name", flat=True)
                yield from (Cause(position, f"new levels of {code} for days already published") for code in codes)
            else:
                yield from _of_rows(position, type_.partition(".")[0], reader)


def own_causes(code: str, positions: Sequence[int]) -> Iterator[Cause]:
    """The facts of these events that the index is known to read."""
    return _of_events(positions, _Reader(code)) if positions else iter(())


def causes_of(code: str, positions: Sequence[int]) -> Iterator[Cause]:
    """The facts of these events that bear on the index. If none seems to, all: any security can sway a selection."""
    own = own_causes(code, positions)
    if first := next(own, None):
        yield first
        yield from own
    else:
        yield from _of_events(positions, None)


def in_a_sentence(causes: Iterable[Cause]) -> list[str]:
    """The first few, as a line of a summary. There is none where only a mended rule is the cause."""
    words = [cause.words for cause in islice(causes, _IN_A_SENTENCE + 1)]
    if len(words) > _IN_A_SENTENCE:
        words[-1] = "and more"
    return [f"The {'cause is' if len(words) == 1 else 'causes are'} {'; '.join(words)}."] if words else []
