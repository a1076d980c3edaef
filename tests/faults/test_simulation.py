"""Late facts, corrections, votes, crashes and rebuilds in a seeded order, beside a model of the right levels."""

import datetime as dt
import os
from contextlib import suppress
from random import Random
from unittest.mock import patch

import pytest

from calculations.facts.stored import forget_loaded_facts
from governance.close.daily import close_index
from governance.models import Proposal
from indices.models import Level
from tests.support.ledger import exactly, rules

DAYS = [day for day in (dt.date(2024, 3, 4) + dt.timedelta(n) for n in range(90)) if day.weekday() < 5]
CRASH_POINTS = [
    "calculations.replays.checkpoints.save",
    "events.storage.projections.project",
    "governance.close.steps.deliver.draft_announcements",
    "governance.clients.files.write_day",
]


class Crash(BaseException):
    pass


class Simulation:
    def __init__(self, ledger, office, seed):
        self.ledger, self.office, self.random = ledger, office, Random(seed)
        self.closes, self.splits = [], set()
        ledger.start(t=rules(calendar="weekdays", checks="{max_move: 30%}"))
        self.new_day()
        ledger.run("calculate")

    def right_level(self, at):
        def value(day):
            return (
                1000 * 2 ** sum(split <= day for split in self.splits) * self.closes[day][0]
                + 2000 * self.closes[day][1]
            )

        return exactly(1000 * value(at), value(0))

    def _record(self, at):
        rows = (f"{DAYS[at]},{security},{close}" for security, close in zip("AB", self.closes[at], strict=True))
        self.ledger.correct(prices="\n".join(["date,security,close", *rows]))

    def new_day(self):
        self.closes.append([self.random.randint(90, 110), self.random.choice([50, 51, 52, 50, 49, 80])])
        self._record(len(self.closes) - 1)

    def correction(self):
        at = self.random.randrange(len(self.closes))
        self.closes[at][0] += self.random.choice([-3, 2])
        self._record(at)

    def late_split(self):
        if len(self.closes) > 1:
            self.splits.add(at := self.random.randrange(1, len(self.closes)))
            self.ledger.record(actions=f"ex_date,security,action,new,old\n{DAYS[at]},A,split,2,1")

    def calculate(self):
        self.ledger.attempt("calculate")

    def crash(self):
        with suppress(Crash), patch(self.random.choice(CRASH_POINTS), side_effect=Crash):
            close_index("T")
        forget_loaded_facts()

    def rebuild(self):
        self.ledger.run("rebuild")

    def vote(self):
        for proposal in self.office.proposals()[:1]:
            choice = proposal["choices"][proposal["id"] % len(proposal["choices"])]
            for member in self.random.sample(self.office.committee, self.random.choice([1, 2, 2])):
                assert self.office.vote(member, proposal["id"], choice).status_code in {201, 409}


def published():
    return dict(Level.objects.filter(superseded_at=None).values_list("date", "level"))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SIMULATION_SEEDS", "3"))))
def test_no_published_level_changes_without_a_decision(ledger, office, seed):
    world = Simulation(ledger, office, seed)
    steps = {
        world.new_day: 6,
        world.calculate: 5,
        world.vote: 5,
        world.correction: 3,
        world.crash: 2,
        world.late_split: 1,
        world.rebuild: 1,
    }
    changing = Proposal.objects.filter(outcome__in=["restate", "splice"])
    for step in world.random.choices(list(steps), list(steps.values()), k=45):
        before, versions, decisions = (
            published(),
            set(Level.objects.values_list("date", "version", "level")),
            changing.count(),
        )
        step()
        after = published()
        assert versions <= set(Level.objects.values_list("date", "version", "level")), "an old version is gone"
        assert changing.count() > decisions or {day: after[day] for day in before} == before, step.__name__
        fresh = {day: level for day, level in after.items() if level != before.get(day)}
        for at in (at for at in range(1, len(after)) if {DAYS[at - 1], DAYS[at]} <= fresh.keys()):
            growth = float(after[DAYS[at]]) / float(after[DAYS[at - 1]])
            assert growth == pytest.approx(float(world.right_level(at) / world.right_level(at - 1)), rel=1e-12)
        if not changing.filter(outcome="splice").exists():
            assert fresh == {day: str(world.right_level(DAYS.index(day))) for day in fresh}, step.__name__
    assert Proposal.objects.filter(status="decided").exists() or seed >= 3, "the usual seeds must try decisions"
    ledger.run("verify")
