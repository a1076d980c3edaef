"""How far a replay may be published: up to the first day that is waiting or held."""

import datetime as dt
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from calculations.engine.checks.findings import Finding
from calculations.models import Progress
from governance.close.outcome import Status
from governance.models import Release
from governance.schemas import Terms
from indices.methodology.common import Methodology
from indices.methodology.versions import Versions


class Stop(NamedTuple):
    """The first day that is not published, and why. `findings` are those that a release would set aside."""

    day: dt.date
    status: str
    message: str
    findings: Sequence[str] = ()


def held_message(hold: Terms) -> str:
    return f"{hold.day} is held. {'. '.join(hold.findings[:10])}."


def by_findings(
    versions: Versions[Methodology], findings: Sequence[Finding], now: dt.datetime, is_back_history: bool
) -> Stop | None:
    serious = [found for found in findings if found.holds and not is_back_history]
    releases = Release.objects.filter(index=versions.code, day__gte=serious[0].day) if serious else []
    released = {(release.day, release.finding) for release in releases}
    for day, group in groupby(findings, key=lambda found: found.day):
        own = list(group)
        lacking = [found.message for found in own if found.incomplete]
        if lacking and now < (closes_at := versions.on(day).times.closes_at(day)):
            return Stop(day, Status.WAITING, f"{day} waits until {closes_at:%Y-%m-%d %H:%M %Z}. {'. '.join(lacking)}.")
        holding = [found.message for found in own if found.holds and (day, found.message) not in released]
        if holding and not is_back_history:
            return Stop(day, Status.HELD, held_message(Terms(day=day, findings=holding)), holding)
    return None


def by_components(codes: Iterable[str], is_back_history: bool) -> Stop | None:
    """An index goes no further than what it is built on: a level that is merely late must not be carried."""
    codes, stops = set(codes), []
    for component in Progress.objects.filter(index__in=codes) if codes else ():
        day = component.next_day or (component.day + dt.timedelta(1) if component.day else dt.date.min)
        if component.status in {Status.HELD, Status.FAILED}:
            stops.append(Stop(day, Status.HELD, f"It is built on {component.index}, which is {component.status}."))
        elif component.status == Status.WAITING or (component.status == Status.PUBLISHED and not is_back_history):
            stops.append(Stop(day, Status.WAITING, f"It waits for the next level of {component.index}."))
    return min(stops, default=None)
