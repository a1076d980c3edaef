"""What must hold after every step."""

import datetime as dt
import re
from fractions import Fraction
from itertools import pairwise

import pytest

from calculations.models import HoldingSpan, Progress
from governance.models import Proposal
from indices.models import Level, shown
from tests.faults.simulation import fund
from tests.faults.simulation.auditor import Auditor
from tests.faults.simulation.client import PollingClient
from tests.faults.simulation.embargo import nothing_embargoed_is_visible
from tests.faults.simulation.indices import EQUITY
from tests.faults.simulation.market import LISTINGS, RATES
from tests.faults.simulation.world import CLOSE_TIME

_CLOSE_ENOUGH = 1e-7  # the files give market values to four decimals, and a mistyped rate can make them small


class Watch:
    """The fund, the polling client and the auditor, with what they saw at the last look."""

    def __init__(self, world):
        self.world, self.auditor = world, Auditor()
        self.fund, self.client = fund.Fund(world.home), PollingClient(world.client, world.codes)
        self.versions, self.levels, self.positions, self.decided = set(), {}, {}, []
        self.new_notices, self._replicated = [], set()

    def last_day(self, code):
        return dt.date.fromisoformat(max(key[1] for key in self.levels if key[0] == code))

    def look(self):
        news = self.auditor.read_on()
        self._look_at_levels()
        self.new_notices = self.client.poll_notices() if any("announce" in type_ for type_ in news) else []
        downloaded = self.fund.download()
        if news or downloaded:
            nothing_embargoed_is_visible(self, downloaded)
        if not self.world.has_crashed:
            for code in self.world.codes:
                self._the_fund_has_the_levels(code)
        self.world.seen.update(set(Progress.objects.values_list("status", flat=True)))

    def _look_at_levels(self):
        before, old_versions, old_decisions = self.levels, self.versions, len(self.decided)
        columns = "index", "date", "currency", "return_type", "level", "position", "superseded_at"
        rows = [((code, str(day), *rest[:2]), *rest[2:]) for code, day, *rest in Level.objects.values_list(*columns)]
        self.versions = {row[:3] for row in rows}
        self.levels = {key: level for key, level, _, until in rows if level and not until}
        self.positions = {key: position for key, _, position, until in rows if not until}
        self.decided = list(Proposal.objects.filter(status="decided").order_by("closed_by"))
        assert old_versions <= self.versions, "an old version of a level is gone"
        changed = {key[0] for key, level in before.items() if self.levels.get(key) != level}
        restated = {one.index for one in self.decided[old_decisions:] if one.outcome in {"restate", "splice"}}
        assert changed <= restated, "a published level changed without a decision"
        for code in sorted({key[0] for key, _, _ in self.versions - old_versions}):
            self.client.poll_levels(code)
            fresh = {key for key, level in self.levels.items() if key[0] == code and before.get(key) != level}
            self._new_levels_are_right(code, fresh)
            last = max((key[1] for key in before if key[0] == code), default=None)
            for day in sorted({key[1] for key in fresh if last and key[1] > last}):
                self._a_new_day_was_fit_to_publish(code, dt.date.fromisoformat(day))
        assert self.client.levels == self.levels, "the polling client has other levels"

    def _outcomes(self, code):
        return {one.outcome for one in self.decided if one.index == code and one.kind == "restatement"}

    def _new_levels_are_right(self, code, fresh):
        """After a splice, their returns are."""
        for position in sorted({self.positions[key] for key in fresh}):
            own = sorted((key for key in fresh if self.positions[key] == position), key=lambda key: (key[2:], key[1]))
            right = self.auditor.right_levels(code, dt.date.fromisoformat(max(key[1] for key in own)), position)
            if "splice" not in self._outcomes(code):
                assert {key: self.levels[key] for key in own} == {key: f"{right[key]:f}" for key in own}
            for eve, day in (pair for pair in pairwise(own) if pair[0][2:] == pair[1][2:] and right[pair[0]]):
                growth = float(self.levels[day]) / float(self.levels[eve])
                assert growth == pytest.approx(float(right[day] / right[eve]), rel=1e-12), f"the return to {day}"

    def _members(self, code, day):
        spans = HoldingSpan.objects.filter(index=code, first_day__lte=day).exclude(until__lte=day)
        return set(spans.values_list("security", flat=True))

    def _gross_errors(self):
        """Each is a day, the securities that it bears on, and the position at which it came."""
        market = self.world.market
        for (day, id_), (close, position) in self.auditor.closes.items():
            if close > 20 * market.closes.get((day, id_), close):
                yield day, {id_}, position
        for row in self.auditor.rows("fx"):
            if row.rate > 20 * RATES[row.base]:
                yield row.date, {id_ for id_, one in LISTINGS.items() if one.currency.upper() == row.base}, row.position
        for row in self.auditor.rows("actions"):
            if row.amount and row.amount > 0.9 * market.closes.get((row.ex_date, row.security), float("inf")):
                yield row.ex_date, {row.security}, row.position

    def _a_new_day_was_fit_to_publish(self, code, day):
        now, codes = self.world.now, {code, "MAIN" if code == "SUB" else code}
        assert day <= now.date(), f"{code} published {day} before it began"
        if code not in EQUITY:
            return
        released = max((one.closed_by for one in self.decided if one.kind == "hold" and one.index in codes), default=0)
        errors = list(self._gross_errors())
        # Once a gross error is released, the same one on a later day is no move at all.
        accepted = {id_ for _, securities, position in errors if position < released for id_ in securities}
        for wrong_on, all_securities, position in errors:
            securities = all_securities - accepted
            counts = wrong_on <= day and any(key[:2] == (code, str(wrong_on)) for key in self.levels)
            if counts and position > released and str(wrong_on) in self._calculation_days(code, day):
                assert not securities & self._members(code, wrong_on), f"{code} published {day} over a gross error"
        if now < dt.datetime.combine(day, CLOSE_TIME):
            shut = {row.calendar for row in self.auditor.rows("sessions") if row.date == day}
            halted = {row.security for row in self.auditor.rows("actions") if row.action == "suspension"}
            due = {id_ for id_ in self._members(code, day) & LISTINGS.keys() if LISTINGS[id_].exchange not in shut}
            lacking = {id_ for id_ in due - halted if (day, id_) not in self.auditor.closes}
            assert not lacking, f"{code} did not wait for {lacking} on {day}"

    def _calculation_days(self, code, through):
        """A published day may have turned out to be a holiday."""
        return {key[1] for key in self.auditor.right_levels(code, through, self.auditor.position)}

    def _the_fund_has_the_levels(self, code):
        days = self.fund.days(code)
        in_files = {(code, one.day, *series): level for one in days for series, level in one.levels.items()}
        published = {key: level for key, level in self.levels.items() if key[0] == code and key[1] >= days[0].day}
        assert in_files == published, "the highest versions of the files are not the published levels"
        for eve, day in pairwise(days):
            if (eve.path, day.path) not in self._replicated:
                self._replicated.add((eve.path, day.path))
                self._replicate(eve, day)
                self._changes_were_announced(eve, day)

    def _replicate(self, eve, day):
        assert {row["date"] for row in eve.rows("_open.SDC")} == {day.day}, f"{eve} has no open for {day}"
        for series, level in day.levels.items():
            closes, fx = fund.market_data(day, series[0])
            if day.code in EQUITY:
                assert {row["security"] for row in eve.rows("_open.SDC")} == day.members, f"{eve} opens with others"
                found = fund.equity_level(eve, closes, fx, *series)
            else:
                position = self.positions[day.code, day.day, *series]
                found = fund.derived_level(eve, lambda name, at=position: self._component(name, day, at), fx, *series)
            assert float(found) == pytest.approx(float(level), rel=_CLOSE_ENOUGH), f"{eve} does not give {day} {series}"
        self.world.seen["replicated over an adjustment" if eve.rows(".SDE", event="adjustment") else "replicated"] += 1

    def _component(self, source, day, position):
        """Its level as it stood when the day was published."""
        code, return_type = source.split("/")
        query = {"currency": "USD", "return": return_type, "to": day.day, "as_known": position, "precision": "full"}
        return Fraction(self.client.get(f"indices/{code}/levels", **query)[-1]["level"])

    def _changes_were_announced(self, eve, day):
        """A notice that the opposite change is withdrawn tells of it too."""
        code, notices = day.code, self.client.notices_of(day.code)
        for id_ in sorted(eve.members ^ day.members) if code in EQUITY else ():
            joins, leaves = f"{id_} joins {code}|Additions:.*{id_}", f"{id_} leaves {code}|Removals:.*{id_}"
            said, unsaid = (joins, leaves) if id_ in day.members else (leaves, joins)
            is_told = any(
                re.search(unsaid if one["kind"] == "retraction" else said, one["text"].partition("still applies")[0])
                for one in notices
            )
            assert is_told, f"nobody was told of {id_} between {eve} and {day}"
            self.world.seen[f"notice of a change in {code}"] += 1

    def at_the_end(self):
        """No file was changed, and no difference from the corrected facts is kept from the committee."""
        for version in self.fund.versions.values():
            assert version.read() == version.texts, f"{version} was changed"
        with_a_case = set(Proposal.objects.filter(status="open", kind="restatement").values_list("index", flat=True))
        failed = set(Progress.objects.filter(status="failed").values_list("index", flat=True))
        for code in self.world.codes:
            if code not in with_a_case | failed and self._outcomes(code) <= {"restate"}:
                right = self.auditor.right_levels(code, self.last_day(code), self.auditor.position)
                published = {key: shown(level) for key, level in self.levels.items() if key[0] == code}
                assert published == {key: shown(level) for key, level in right.items()}, f"{code} should have a case"
