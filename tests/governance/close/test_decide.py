"""What may be published. Monday the 4th is published, the draft reaches Thursday, and each day closes at 22:00."""

import datetime as dt
from decimal import Decimal

import pytest

from calculations.engine.checks.findings import Finding
from governance.close.steps.decide import Component, Evidence, Released, Stop, decide

MON, TUE, WED, THU, FRI = (dt.date(2024, 3, day) for day in range(4, 9))
LATE, EARLY = (dt.datetime(2024, 3, 7, hour, tzinfo=dt.UTC) for hour in (23, 21))
USUAL = {
    "now": LATE,
    "closes_at": lambda day: dt.datetime.combine(day, dt.time(22), dt.UTC),
    "last": MON,
    "reached": THU,
}


def jump(day):
    return Finding(day, "max_move", "A", "A jumped", holds=True)


def gap(day):
    return Finding(day, "carried_price", "", "B is carried", incomplete=True)


TABLE = {
    "nothing is wrong": ({}, None),
    "a failed check": ({"findings": [jump(WED)]}, (WED, "held")),
    "the first of two": ({"findings": [jump(TUE), jump(WED)]}, (TUE, "held")),
    "released": ({"findings": [jump(TUE), jump(WED)], "released": Released([(TUE, "A jumped")])}, (WED, "held")),
    "another finding was released": (
        {"findings": [jump(TUE)], "released": Released([(TUE, "B jumped")])},
        (TUE, "held"),
    ),
    "a back history": ({"findings": [jump(WED)], "last": dt.date.min}, None),
    "incomplete before the close time": ({"findings": [gap(THU)], "now": EARLY}, (THU, "waiting")),
    "incomplete after it": ({"findings": [gap(THU)]}, None),
    "waiting comes before holding": ({"findings": [gap(THU), jump(THU)], "now": EARLY}, (THU, "waiting")),
    "a fault": ({"fault": Stop(FRI, "failed", "No rate")}, (FRI, "failed")),
    "a check before a fault": ({"fault": Stop(FRI, "failed", "No rate"), "findings": [jump(WED)]}, (WED, "held")),
    "a large case": ({"case_bp": Decimal(11), "hold_above_bp": Decimal(10)}, (TUE, "held")),
    "a case at the limit": ({"case_bp": Decimal(10), "hold_above_bp": Decimal(10)}, None),
    "a component is behind": ({"components": [Component("C", "published", WED)]}, (WED, "waiting")),
    "a component is level": ({"components": [Component("C", "published", FRI)]}, None),
    "a component is held": ({"components": [Component("C", "held", FRI)]}, (FRI, "held")),
    "a component has ceased": ({"components": [Component("C", "ceased", TUE)]}, None),
    "a check beyond a component": (
        {"components": [Component("C", "waiting", WED)], "findings": [jump(THU)]},
        (WED, "waiting"),
    ),
}


@pytest.mark.parametrize(("differences", "expected"), TABLE.values(), ids=TABLE)
def test_the_first_day_that_is_not_published(differences, expected):
    stop = decide(Evidence(**USUAL | differences))
    assert (stop and (stop.day, stop.status)) == expected
