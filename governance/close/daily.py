"""The close of one index: replay, compare with the record, check, publish."""

import datetime as dt
import logging
from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

from django.utils import timezone

from calculations.engine.checks.findings import Finding
from calculations.engine.errors import CalculationError, NotYetKnown
from calculations.engine.market.published import versions_in
from calculations.engine.replay import Replay
from calculations.replays import resuming
from calculations.replays.saving import prepare
from calculations.reports.day import PublishedDay
from events import log
from events.schemas.access import COMMITTEE, OPERATIONS
from events.storage.database import log_lock, named_lock
from governance import mail
from governance.announcements.drafting import draft_announcements
from governance.clients import files
from governance.close import gate
from governance.close.gate import Stop
from governance.close.outcome import Outcome, Status
from governance.close.publication import review_outcomes
from governance.committee import business
from governance.proposals import register
from governance.restatements.cases import case_motion, largest_bp
from governance.restatements.differences import differences
from governance.restatements.splices import Splices
from governance.schemas import Impact, Terms
from indices import calendars, published
from indices.catalogue import index_named
from indices.methodology.phrases import DAY
from indices.publishing import publication
from indices.schemas import LevelsPublished

logger = logging.getLogger(__name__)
LISTED = 10


class Close:
    """One attempt. The caller holds the index's lock. With `on_time`, a day is left until its close time."""

    def __init__(self, code: str, through: dt.date | None = None, on_time: bool = False) -> None:
        self.code, self.now, self.is_partial = code, timezone.now(), through is not None
        self.index, self.progress, self.open = index_named(code), resuming.progress_of(code), register.open_of(code)
        self.is_back_history = self.index.published_through is None
        self.last = self.index.published_through or dt.date.min
        self.start = resuming.resume(self.progress)
        self.case = register.motion_of(self.open[register.RESTATEMENT]) if register.RESTATEMENT in self.open else None
        if self.case and self.start.late:  # its differences must all be worked out again
            self.start = resuming.resume(self.progress, self.start.facts.position, self.case.terms.differences[0].date)
        self.splices = Splices(code, self.start.facts.position)
        self.versions = versions_in(self.start.facts, code)
        self.rules = self.versions.on(self.last)
        self.limit = max(min(through or dt.date.max, self._last_closed_day() if on_time else dt.date.max), self.last)
        self.stop: Stop | None = None
        self._publication: LevelsPublished | None = None
        self._doubts: list[str] = []
        self._afterwards: list[Callable[[], None]] = []

    def _last_closed_day(self) -> dt.date:
        day = self.now.date() + DAY
        while self.versions.on(day).times.closes_at(day) > self.now:
            day -= DAY
        return day

    def _replay(self) -> Replay | None:
        """As far as the limit or the stop. An error on a new day becomes the stop; any other gives None."""
        while True:
            try:
                before_stop = max(self.stop.day, self.last + DAY) - DAY if self.stop else dt.date.max
                return self.start.replay(min(self.limit, before_stop))
            except CalculationError as error:
                day = error.day or self.last
                is_early = (
                    isinstance(error, NotYetKnown)
                    and day > self.last
                    and self.now < self.versions.on(day).times.closes_at(day)
                )
                self.stop = Stop(day, Status.WAITING if is_early else Status.FAILED, str(error))
                if day <= self.last or (self.is_back_history and not is_early):
                    return None

    def _replay_of_the_record(self) -> Replay | None:
        """A day with no closes is published only for the sake of a later one, so later facts can bear on it too."""
        result = self._replay()
        if result and result.state and self.progress.day:
            fell_short = min(result.state.day, self.progress.day) < self.last and not self.start.late
            if fell_short or not result.calculator.is_reached(result.state):
                self.start, self.stop = resuming.start_over(self.progress, self.start.facts.position), None
                return self._replay()
        return result

    def _stopped(self, result: Replay | None, stop: Stop | None) -> Replay | None:
        """Replay again, if `stop` keeps back any of the result's new days."""
        if stop and result and result.state and result.state.day >= max(stop.day, self.last + DAY):
            self.stop = stop
            return self._replay()
        return result

    def _within_components(self, result: Replay | None) -> Replay | None:
        codes = {*self.progress.components, *self.start.facts.indices_read} - {self.code}
        stop = gate.by_components(codes, self.is_back_history)
        if (
            stop
            and stop.status == Status.HELD
            and stop.day <= self.limit
            and (not self.stop or stop.day <= self.stop.day)
        ):
            self.stop = stop
        return self._stopped(result, stop)

    def _compare(self, result: Replay) -> Stop | None:
        """Update the restatement case in hand, and say whether it holds new days."""
        if not self.is_back_history and (self.start.late or not self.progress.day):
            found = differences(self.code, result.output.levels, self.start.day, self.last, self.splices)
            if not found:
                self.case = None
            elif not self.case or self.case.terms.differences != found:
                earlier = self.case.terms if self.case else Terms()
                causes = [*earlier.causes, *(late.position for late in self.start.late)]
                # If nothing differs any more through the earlier correction's last day, that correction is gone.
                last_before = earlier.day if earlier.day and found[0].date <= earlier.day else self.last
                self.case = case_motion(self.rules, found, causes, last_before, self.splices)
        limit = self.rules.recalculation.hold_above_bp
        if self.case and limit and largest_bp(self.case.terms.differences) > limit:
            return Stop(
                self.last + DAY,
                Status.HELD,
                f"New days are held until its restatement case, of over {limit} bp, is decided.",
            )
        return None

    def run(self) -> Outcome:
        result, findings = self._within_components(self._replay_of_the_record()), list[Finding]()
        if result:
            by_case = self._compare(result)
            self.stop = by_case or self.stop
            findings = result.findings()
            new = [found for found in findings if found.day > self.last]
            result = self._stopped(
                result, by_case or gate.by_findings(self.versions, new, self.now, self.is_back_history)
            )
        days = [day for day in result.days if day > self.last] if result else []
        findings = [found for found in findings if found.day <= max([self.last, *days])]
        self._commit(result, days, findings)
        for step in self._afterwards:
            step()
        self.index.refresh_from_db()
        draft_announcements(self.index, self.last)
        unwritten = files.bring_up_to_date(self.index, self._just_published(result))
        logger.info("closed", extra={"index": self.code, "status": self.progress.status, "days": len(days)})
        notes = self._notes(findings) + [f"could not write its client files: {unwritten}"] * bool(unwritten)
        through = str(self.index.published_through or "") or None
        return Outcome(self.code, self.progress.status, self.progress.message, len(days), through, notes)

    def _just_published(self, result: Replay | None) -> PublishedDay | None:
        if not result or not self._publication:
            return None
        day = self._publication.dates[-1]
        levels = list(published.levels(self.code, since=day))
        return PublishedDay(self.index, day, levels, self._publication, result, is_fresh=True)

    def _commit(self, result: Replay | None, days: list[dt.date], findings: list[Finding]) -> None:
        """Publications, proposals and progress go in together or not at all."""
        events = []
        if result:
            today = self.now.astimezone(ZoneInfo(self.rules.times.zone)).date()
            events = review_outcomes(result, today)
            factors = self.splices.on(days[0]) if days else {}
            if days:
                self._publication = publication(
                    self.code, self.start.facts.position, result.output.levels, days, factors
                )
                events.append(self._publication)
            self.progress.next_day = result.next_day()
        prepared = prepare(self.start, result, findings) if result else None
        with log_lock():
            calendars.record_years(self.start.facts.new_calendars)
            if result:
                self._record_case()
                self._doubts = business.report_outdated_reviews(self.code, result.output.outdated)
            self._record_hold()
            log.append(log.SYSTEM, *events)
            self._set_status(result)
            prepared.save(self.progress) if prepared else self.progress.save()

    def _record_case(self) -> None:
        case = self.open.get(register.RESTATEMENT)
        if case and not self.case:
            register.close(
                self.open.pop(register.RESTATEMENT), "lapsed", replace(log.SYSTEM, reason="The differences are gone")
            )
        elif case and self.case and self.case.terms != register.motion_of(case).terms:
            register.revise(case, self.case, replace(log.SYSTEM, reason="The facts changed"))
        elif self.case and not case:
            self.open[register.RESTATEMENT] = register.open_proposal(
                register.RESTATEMENT, self.code, self.case, log.SYSTEM
            )
            title, text = self.case.title, self.case.impact.summary[0]
            self._afterwards.append(lambda: mail.alert(COMMITTEE, title, text))

    def _record_hold(self) -> None:
        hold, stop = self.open.get(register.HOLD), self.stop
        old = register.motion_of(hold).terms if hold else Terms()
        new = Terms(day=stop.day, findings=list(stop.findings)) if stop and stop.findings else Terms()
        looked_at = old.day is not None and (
            old.day <= self.limit and (not stop or stop.day > old.day or bool(new.day))
        )
        if hold and old.day != new.day and (looked_at or new.day):
            register.close(
                self.open.pop(register.HOLD), "lapsed", replace(log.SYSTEM, reason="The facts were corrected")
            )
        if new.day and new != old:
            motion = register.Motion(f"{self.code} is held on {new.day}", new, Impact(new.findings))
            if hold := self.open.get(register.HOLD):
                register.revise(hold, motion, replace(log.SYSTEM, reason="The facts changed"))
            else:
                self.open[register.HOLD] = register.open_proposal(register.HOLD, self.code, motion, log.SYSTEM)

    def _set_status(self, result: Replay | None) -> None:
        progress, before = self.progress, (self.progress.status, self.progress.message)
        if self.stop:
            progress.status, progress.message = self.stop.status, self.stop.message
        elif self.is_partial and progress.next_day and self.limit < progress.next_day and self.limit == self.last:
            pass  # it did not look at the next day, so what was known of that still holds
        elif register.HOLD in self.open:
            progress.status, progress.message = Status.HELD, progress.message or self.open[register.HOLD].title
        elif result and not result.state:
            progress.status, progress.message = Status.WAITING, f"There are no closes yet from {self.rules.start} on."
        else:
            progress.status, progress.message = (
                Status.CEASED if result and result.has_ceased() else Status.PUBLISHED,
                "",
            )
        if not self.is_partial:  # else the scheduler still has the later days to do
            progress.attempted, progress.checked_at = self.start.facts.position, self.now
        progress.due = (
            self.versions.on(progress.next_day).times.closes_at(progress.next_day) if progress.next_day else None
        )
        if progress.status in {Status.HELD, Status.FAILED} and before != (progress.status, progress.message):
            self._afterwards.append(
                lambda: mail.alert(OPERATIONS, f"{self.code} is {progress.status}", progress.message)
            )

    def _notes(self, findings: list[Finding]) -> list[str]:
        new = [found for found in findings if found.day > self.last]
        new.sort(key=lambda found: (not found.holds, not found.incomplete))
        notes = [f"on {found.day}: {found.message}" for found in new[:LISTED]]
        notes += [f"has {len(new) - LISTED:,} more findings: see `findings {self.code}`"] * (len(new) > LISTED)
        if (case := self.open.get(register.RESTATEMENT)) and self.case:
            where = "The committee decides it in the admin site."
            notes.append(f"has an open restatement case, proposal {case.id}. {self.case.impact.summary[0]} {where}")
        return notes + self._doubts


def close_index(code: str, through: dt.date | None = None, on_time: bool = False) -> Outcome:
    """Safe to run any number of times, in any number of processes: it publishes each day once."""
    with named_lock(f"index {code}"):
        return Close(code, through, on_time).run()
