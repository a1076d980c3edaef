"""How far a draft may be published: up to the first day that waits, is held or fails. It reads nothing itself."""

import datetime as dt
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from calculations.engine.checks.findings import Finding
from events.numbers import ZERO
from governance.close.outcome import Status
from indices.methodology.phrases import DAY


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
    released: Collection[tuple[dt.date, str]] = ()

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


def _by_findings(evidence: Evidence, before: dt.date) -> Stop | None:
    new = (found for found in evidence.findings if evidence.last < found.day < before)
    for day, group in groupby(new, key=lambda found: found.day):
        own = list(group)
        lacking = [found.message for found in own if found.incomplete]
        if lacking and evidence.now < (closes_at := evidence.closes_at(day)):
            return Stop(day, Status.WAITING, f"{day} waits until {closes_at:%Y-%m-%d %H:%M %Z}. {'. '.join(lacking)}.")
        holding = [found.message for found in own if found.holds and (day, found.message) not in evidence.released]
        if holding and not evidence.is_back_history:
            return held_by(day, holding)
    return None


def decide(evidence: Evidence) -> Stop | None:
    """None if every day of the draft may be published."""
    outer = _by_components(evidence) or evidence.fault
    return _by_case(evidence) or _by_findings(evidence, outer.day if outer else dt.date.max) or outer
