"""A published day, taken apart. It is replayed from the facts that its level was published on."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import cached_property
from typing import cast

from calculations.engine.checks.findings import Finding
from calculations.engine.market.market import Market
from calculations.engine.mends import LATEST
from calculations.engine.replay import Replay
from calculations.engine.results import Constituent, DayReport
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of, resume
from calculations.replays.saving import events_behind
from events import log
from events.errors import NotFound, Refusal
from events.numbers import EXACT, fixed, plain, rounded
from events.tables.facts import last_fact
from indices import published
from indices.methodology.common import Methodology, Series
from indices.models import Index, Level
from indices.schemas import LevelsPublished

CONSTITUENT_COLUMNS = (
    "security",
    "name",
    "price",
    "currency",
    "fx",
    "index_shares",
    "market_value",
    "weight",
    "roll_weight",
)


@dataclass
class PublishedDay:
    index: Index
    day: dt.date
    levels: list[Level]
    publication: LevelsPublished
    replay: Replay
    is_fresh: bool = False  # the replay is the one that has just published it

    @property
    def market(self) -> Market:
        return self.replay.calculator.market

    @property
    def facts_position(self) -> int:
        """That of the facts that it is replayed from."""
        return cast(StoredFacts, self.market.facts).position

    @property
    def rules(self) -> Methodology:
        return self.market.versions.on(self.day)

    @property
    def position(self) -> int:
        return max(level.position for level in self.levels)

    def is_current(self) -> bool:
        """Whether no fact has been recorded since its replay. A review's outcome counts as one."""
        return self.is_fresh or (last_fact() <= self.publication.replayed_to and self.publication.mend == LATEST)

    @cached_property
    def previous_levels(self) -> dict[Series, Decimal]:
        before = published.levels(self.index.code, until=self.day - dt.timedelta(1), as_known=self.position)
        last = before.last()
        found = published.by_series(before.filter(date=last.date)) if last else {}
        return {series: level for series, levels in found.items() for level in levels.values()}

    def currency(self, wanted: str | None) -> str:
        wanted = wanted and wanted.upper()
        if wanted and wanted not in self.rules.currencies:
            raise Refusal(f"{self.index.code} has no {wanted} series. It has {', '.join(self.rules.currencies)}.")
        return wanted or self.rules.currency

    @cached_property
    def _as_known(self) -> dict[int, "PublishedDay"]:
        return {self.position: self}

    def behind(self, currency: str | None) -> "PublishedDay":
        """The day by the facts of that currency's main level, which are older if only other series were restated."""
        own = {one.return_type: one.position for one in self.levels if one.currency == self.currency(currency)}
        position = own.get("price") or own.get(self.rules.returns[0], self.position)
        if position not in self._as_known:
            self._as_known[position] = published_day(self.index, self.day, position)
        return self._as_known[position]

    def splice_factor(self, series: Series) -> Decimal | None:
        return next((one.factor for one in self.publication.series if (one.currency, one.return_type) == series), None)

    def at_the_close(self, currency: str | None = None) -> DayReport:
        with localcontext(EXACT):
            return self.behind(currency).replay.calculator.at_the_close(self.day, self.currency(currency))

    def report(self, currency: str | None = None) -> DayReport:
        with localcontext(EXACT):
            report = self.behind(currency).replay.calculator.report(self.day, self.currency(currency))
        causes = [change.cause for change in report.divisor_changes]
        report.divisor_changes = [
            change._replace(cause=change.cause._replace(events=events))
            for change, events in zip(report.divisor_changes, events_behind(self.index.code, causes), strict=True)
        ]
        return report

    def pro_forma(self, currency: str | None = None) -> tuple[str, list[Constituent]]:
        with localcontext(EXACT):
            found = self.replay.calculator.pro_forma(self.replay.state, self.currency(currency))
        if found is None:
            raise NotFound(f"On {self.day}, {self.index.code} has no review between its weighing and its effect.")
        return found

    def findings(self) -> list[Finding]:
        return [found for found in self.replay.findings(self.day - dt.timedelta(1)) if found.day == self.day]

    def name_of(self, security: str) -> str:
        market = self.market
        return market.lasting_names.get(security) or market.field(security, "name", self.day) or ""

    def cells(self, member: Constituent) -> list[str]:
        """A row under `CONSTITUENT_COLUMNS`, with enough digits to give the level to 14 decimals."""
        return [
            member.security,
            self.name_of(member.security),
            plain(rounded(member.price, 20)),
            member.currency,
            plain(member.fx),
            plain(rounded(member.index_shares, 24)),
            fixed(member.market_value, 4),
            fixed(member.weight, 14),
            "" if member.roll_weight is None else plain(rounded(member.roll_weight, 14)),
        ]


def published_day(
    index: Index,
    day: dt.date | None = None,
    as_known: int | None = None,
    *,
    facts_at: int | None = None,
    or_earlier: bool = False,
) -> PublishedDay:
    day = day if as_known and day else published.published_day(index, day)
    levels = list(published.levels(index.code, since=day, until=day, as_known=as_known))
    if not levels:
        raise Refusal(f"{index.code} had no level on {day} at event {as_known}.")
    publication: LevelsPublished = log.payload_at(max(level.position for level in levels))
    start = resume(
        progress_of(index.code), facts_at or publication.replayed_to, day, LATEST if facts_at else publication.mend
    )
    result = start.replay(day)
    if result.state is None or (result.state.day != day and not or_earlier):
        raise Refusal(f"By the corrected facts, {index.code} has no level on {day}.")
    return PublishedDay(index, day, levels, publication, result)


def current_day(index: Index, day: dt.date | None = None, *, or_earlier: bool = False) -> PublishedDay:
    """A published day by today's facts, for looking ahead from it. They may have taken the day away."""
    return published_day(index, day, facts_at=log.head().position, or_earlier=or_earlier)
