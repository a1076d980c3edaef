"""One installation with its people and its clock, driven as they would drive it."""

import datetime as dt
from collections import Counter
from random import Random

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction

from calculations.facts.stored import forget_loaded_facts
from governance.close.scheduler import sweep_once
from tests.faults.simulation import indices
from tests.faults.simulation.market import DAYS, Market, as_files
from tests.support.factories import signed_in

CLOSE_TIME, ANNOUNCE_TIME = dt.time(17, 5), dt.time(17, 15)


class World:
    def __init__(self, ledger, home, clock, seed):
        self.ledger, self.home, self._clock, self.random = ledger, home, clock, Random(seed)
        self.market, self.rules = Market(self.random), indices.line_up(self.random)
        self.codes = list(self.rules)
        self.story, self.seen = [], Counter(self.codes)
        self.sent, self.owed = [], []  # the facts that have come, and right ones that are yet to
        self.has_crashed = False  # until the next sweep, files and notices may lag
        self.is_up_to_date = False  # nothing has come since the last round of closes
        self.when_empty = transaction.savepoint()
        forget_loaded_facts()

    def launch(self):
        self.set_time(DAYS[0], dt.time(9))
        facts = [*self.market.reference_data(), *indices.first_members(self.codes)]
        for _ in range(self.random.choice([1, 2, 3, 3])):
            facts += self.market.next_day()
        self.set_time(self.market.days[-1], dt.time(18))
        self.ledger.record(**as_files(facts), **{code.lower(): text for code, text in self.rules.items()})
        self.sent += [one for one in facts if one.kind in {"prices", "fx"} and one.day > DAYS[0]]
        self.operations = [signed_in("operations", username=f"ops{n}") for n in range(2)]
        self.committee = [signed_in("committee", username=f"com{n}") for n in range(3)]
        self.client = signed_in("client", username="client", indices=self.codes)
        self.ledger.run("calculate")

    def tell(self, what, *details):
        self.seen[what] += 1
        self.story.append(f"{self.now:%a %d %H:%M} {what} {' '.join(map(str, details))}")

    def set_time(self, day, time):
        self.now = dt.datetime.combine(day, time)
        self._clock(self.now.isoformat())

    def command(self, *arguments):
        """Whether it was accepted."""
        result = self.ledger.attempt(*arguments)
        self.is_up_to_date = False
        if not result.ok:
            self.tell("refused", result.err[-200:])
        return result.ok

    def record(self, facts, corrects=False):
        options = ["--correct", "--reason", "The vendor's error"] if corrects else []
        if is_accepted := self.command("record", self.ledger.files(**as_files(facts)), *options):
            self.sent += facts
        return is_accepted

    def upload(self, facts, corrects=False):
        """One person sends facts of one kind through the API. Returns the status code."""
        [(kind, text)] = as_files(facts).items()
        form = {"file": SimpleUploadedFile(f"{kind}.csv", f"{text}\n".encode()), "correct": corrects, "reason": "Sent"}
        reply = self.operations[0].post("/api/v1/imports/", form, format="multipart")
        assert reply.status_code in {200, 201, 202, 400, 409}, reply.content
        self.tell({201: "upload recorded", 202: "upload proposed"}.get(reply.status_code, "upload refused"), facts)
        self.is_up_to_date = False
        return reply.status_code

    def close(self):
        """By the command, or by the scheduler's sweep."""
        if self.random.random() < 0.4:
            result = self.ledger.attempt("calculate")
            self.tell("calculate", result.err[:600].replace("\n", " | "))
            assert "unexpected" not in result.err and "could not write" not in result.err, result.err
        else:
            sweep_once()
            self.tell("sweep")
        self.has_crashed, self.is_up_to_date = False, True
        self.closed_at = self.now
