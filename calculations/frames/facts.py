"""The engine's facts for a back-test: a checked batch, the libraries' calendars, and its components' levels."""

import datetime as dt
from collections.abc import Sequence
from operator import attrgetter

from calculations.engine.facts import ALWAYS, MemoryFacts, PublishedLevel, Table
from calculations.engine.market.published import versions_in
from calculations.engine.replay import Replay
from calculations.needs.survey import replay_or_explain
from events.errors import Refusal
from events.recording.plan import Plan
from events.schemas.decisions import MemberChange
from events.schemas.market import Security, Session
from indices import calendars
from indices.dependencies import dependencies
from indices.methodology.common import Series
from indices.schemas import CalendarYear, MethodologyRecord


class GivenFacts(MemoryFacts):
    def __init__(self, plan: Plan, through: dt.date | None) -> None:
        super().__init__((), plan.closes)
        for row_type, givens in plan.by_key.items():  # by date and key, without working the keys out again
            self._tables[row_type] = Table(sorted([givens[key].row for key in sorted(givens)], key=attrgetter("day")))
        self._through, self._now = through, plan.known.now()
        self._calendars: dict[tuple[str, int], CalendarYear | None] = {}
        self._graph = dependencies(self.rows(MethodologyRecord), self.rows(Security), self.rows(MemberChange))
        self.replays: dict[str, Replay] = {}

    def calendar(self, name: str, year: int) -> CalendarYear | None:
        if (name, year) not in self._calendars:
            self._calendars[name, year] = calendars.first_look(name, year, self.rows(Session).where("calendar", name))
        return self._calendars[name, year]

    def levels(self, code: str, series: Series, since: dt.date = ALWAYS) -> Sequence[PublishedLevel]:
        if code not in self.replays:
            return []
        if (code, series) not in self._series:
            levels = self.replays[code].output.levels.get(series, {})
            self._series[code, series] = [PublishedLevel(day, level, 0) for day, level in sorted(levels.items())]
        return self._series[code, series]

    def index_meant(self, code: str | None) -> str:
        """By default, the one that no other is built on."""
        codes = sorted(self.rows(MethodologyRecord).by("index"))
        if not codes:
            raise Refusal("The rules hold no methodology. Give a dict, or the path of a .yaml file.")
        found = [code] if code else sorted(set(codes).difference(*self._graph.values()))
        if len(found) != 1 or found[0] not in codes:
            raise Refusal(f"Say which index to back-test, with index=. The rules are of {', '.join(codes)}.")
        return found[0]

    def replayed(self, code: str) -> Replay:
        """Components first, as in `calculate`."""
        if code not in self.replays:
            for component in sorted(self._graph[code] & self._graph.keys()):
                self.replayed(component)
            today = versions_in(self, code).first.times.day_at(self._now)
            self.replays[code] = replay_or_explain(self, code, self._through, today)
        return self.replays[code]
