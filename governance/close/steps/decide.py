"""How far a draft may be published: up to the first day that waits, is held or fails. It reads nothing itself."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.checks.findings import Finding
from events.numbers import ZERO
from governance.close.outcome import Status
from governance.proposals.pending import Correction
from indices.methodology.phrases import DAY

_PUBLISHED = "On the published day "


class Stop(NamedTuple):
    """The first day that is not published, and why. `findings` are those that a release would set aside."""

    day: dt.date
    status: str
    message: str
    findings: Sequence[str] = ()

    def keeps_back(self, last: dt.date, reached: dt.date) -> bool:
        """Whether it stands in the way of any day after `last`, through `reached`."""
        return reached >= max(self.day, last + DAY)


class Component(NamedTuple):
    """An index that this one is built on."""

    code: str
    status: str
    next_day: dt.date


class Released:
    """The findings that the committee has set aside, each with the day that was held."""

    def __init__(self, releases: Iterable[tuple[dt.date, str]] = ()) -> None:
        self._releases = set(releases)
        self._messages = {message for _, message in self._releases}

    def covers(self, found: Finding) -> bool:
        return (found.day, found.message) in self._releases or found.dated(_PUBLISHED).message in self._messages


@dataclass(frozen=True, kw_only=True)
class Evidence:
    now: dt.datetime
    closes_at: Callable[[dt.date], dt.datetime]
    last: dt.date  # the last published day, or `date.min`
    reached: dt.date  # the draft's last day
    limit: dt.date = dt.date.max
    fault: Stop | None = None  # why the engine went no further
    components: Sequence[Component] = ()
    case_bp: Decimal = ZERO  # the size of the open restatement case
    hold_above_bp: Decimal | None = None
    findings: Sequence[Finding] = ()  # in date order
    late_findings: Sequence[Finding] = ()  # what late facts fail on published days, and nobody has released
    released: Released = field(default_factory=Released)
    next_day: dt.date | None = None  # the first calculation day after `last`
    undecided_reviews: Mapping[str, dt.date] = field(default_factory=dict)  # each with its first day
    correction: Correction | None = None  # one that waits for its second person
    not_begun: dt.date | None = None  # a day that has closes already

    @property
    def late_messages(self) -> list[str]:
        return list(dict.fromkeys(found.dated(_PUBLISHED).message for found in self.late_findings))

    @property
    def is_back_history(self) -> bool:
        return self.last == dt.date.min


def held_by(day: dt.date, findings: Sequence[str]) -> Stop:
    return Stop(day, Status.HELD, f"{day} is held. {'. '.join(findings[:10])}.", findings)


def _by_case(evidence: Evidence) -> Stop | None:
    limit = evidence.hold_above_bp
    if not limit or evidence.case_bp <= limit:
        return None
    message = f"New days are held until its restatement case, of over {limit} bp, is decided."
    return Stop(evidence.last + DAY, Status.HELD, message)


def _by_components(evidence: Evidence) -> Stop | None:
    """An index goes no further than what it is built on: a level that is merely late must not be carried."""
    stops = []
    for code, status, day in evidence.components:
        if status in {Status.HELD, Status.FAILED}:
            stops.append(Stop(day, Status.HELD, f"It is built on {code}, which is {status}."))
        elif status == Status.WAITING or (status == Status.PUBLISHED and not evidence.is_back_history):
            stops.append(Stop(day, Status.WAITING, f"It waits for the next level of {code}."))
    if not stops:
        return None
    first, horizon = min(stops), evidence.fault.day if evidence.fault else evidence.limit
    is_worth_saying = first.status == Status.HELD and first.day <= horizon
    return first if is_worth_saying or first.keeps_back(evidence.last, evidence.reached) else None


def _by_findings(evidence: Evidence) -> Stop | None:
    by_day: dict[dt.date, list[Finding]] = {}
    if evidence.late_findings and evidence.next_day:
        by_day[evidence.next_day] = []
    for found in evidence.findings:
        if found.day > evidence.last:
            by_day.setdefault(found.day, []).append(found)
    for day, own in sorted(by_day.items()):
        late, closes_at = evidence.late_messages, evidence.closes_at(day)
        lacking = [found.message for found in own if found.incomplete]
        if lacking and evidence.now < closes_at:
            if late:
                return held_by(day, late)
            return Stop(day, Status.WAITING, f"{day} waits until {closes_at:%Y-%m-%d %H:%M %Z}. {'. '.join(lacking)}.")
        holding = [*late, *(found.message for found in own if found.holds and not evidence.released.covers(found))]
        if holding and not evidence.is_back_history:
            return held_by(day, list(dict.fromkeys(holding)))
    return None


def _by_reviews(evidence: Evidence) -> Stop | None:
    for name, day in sorted(evidence.undecided_reviews.items(), key=lambda item: item[1]):
        return Stop(
            day, Status.HELD, f"{day} is held until the committee decides whether to run the {name} review again."
        )
    return None


def _by_correction(evidence: Evidence) -> Stop | None:
    if not evidence.correction or not evidence.next_day or evidence.correction.day > evidence.reached:
        return None
    day = max(evidence.correction.day, evidence.next_day)
    return Stop(
        day, Status.WAITING, f"{day} waits for proposal {evidence.correction.proposal}, which corrects an input."
    )


def _by_the_date(evidence: Evidence) -> Stop | None:
    day = evidence.not_begun
    return Stop(day, Status.WAITING, f"{day} has not begun, though closes are dated on or after it.") if day else None


def decide(evidence: Evidence) -> Stop | None:
    """None if every day of the draft may be published. On one day, the cause that is listed first is given."""
    if by_case := _by_case(evidence):
        return by_case
    components, findings = _by_components(evidence), _by_findings(evidence)
    if components and components.status == Status.WAITING and evidence.late_findings:
        components = None  # the next day is held in any case, and a hold is never silent
    stops = (
        components,
        findings,
        _by_reviews(evidence),
        evidence.fault,
        _by_correction(evidence),
        _by_the_date(evidence),
    )
    return min(filter(None, stops), key=lambda stop: stop.day, default=None)
