"""Corporate actions as one index sees them, in the order that they apply."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

from calculations.engine.facts import ALWAYS, Facts, Table
from calculations.engine.market.basis import as_traded
from events.schemas.actions import ACTIONS, REMOVALS, Action
from events.schemas.decisions import Treatment

END_OF_DAY = 99
_HALTS = {"suspension", "resumption", "relisting"}


class Moment(NamedTuple):
    """A place among one date's actions."""

    day: dt.date
    order: int


def ex_moment(action: Action) -> Moment:
    return Moment(action.ex_date, ACTIONS[action.action].order)


class ActionBook:
    def __init__(self, facts: Facts, code: str, since: dt.date) -> None:
        self._facts, self._since = facts, since
        treatments = facts.rows_about(Treatment, code)
        self._treatments = {(row.ex_date, row.security, row.action): row for row in treatments}
        self.early = {row.security for row in treatments if row.day < row.ex_date}

    def all(self, since: dt.date) -> Table[Action]:
        return as_traded(self._facts.rows(Action, since))

    def capital_changes(self, since: dt.date) -> Table[Action]:
        return as_traded(self._facts.capital_changes(since))

    def treatment(self, action: Action) -> Treatment | None:
        return self._treatments.get((action.ex_date, action.security, action.action))

    def applied_on(self, action: Action) -> dt.date:
        """The ex-date, unless the committee brought it forward."""
        decided = self.treatment(action) if action.security in self.early else None
        return decided.day if decided else action.ex_date

    def _order(self, action: Action) -> tuple[dt.date, Moment, str, str]:
        return self.applied_on(action), ex_moment(action), action.security, action.key()

    def _due(self, table: Table[Action], after: dt.date, through: dt.date) -> list[Action]:
        due = [action for action in table.between(after, through) if action.security not in self.early]
        for security in self.early:
            due += [
                action for action in table.where("security", security) if after < self.applied_on(action) <= through
            ]
        return sorted(due, key=self._order) if len(due) > 1 else due

    def next_due(self, after: dt.date, through: dt.date, matters: Callable[[Action], bool]) -> dt.date:
        """The first date in the period on which one that matters applies, or else `date.max`."""
        table = self.capital_changes(min(after, self._since))
        in_order = self._due(table, after, through) if self.early else table.between(after, through)
        return next(map(self.applied_on, filter(matters, in_order)), dt.date.max)

    def due(self, after: dt.date, through: dt.date) -> list[Action]:
        return self._due(self.capital_changes(min(after, self._since)), after, through)

    def dividends_due(self, after: dt.date, through: dt.date) -> list[Action]:
        table = self.all(min(after, self._since)).where("action", "dividend")
        return self._due(table, after, through) if self.early else table.between(after, through)

    def since_close(self, security: str, closed: dt.date, day: dt.date) -> list[Action]:
        """The actions that a close of the date `closed` does not reflect, and that are in effect on `day`."""
        own = self.capital_changes(min(closed, self._since)).where("security", security)
        return sorted((a for a in own if a.ex_date > closed and self.applied_on(a) <= day), key=self._order)

    def removal(self, security: str, day: dt.date) -> Action | None:
        """The action that ended this security, if it has ended by `day` and is not listed again."""
        ended = None
        for action in self.capital_changes(ALWAYS).by("security").get(security, ()):
            if action.action == "relisting" and action.ex_date <= day:
                ended = None
            elif action.action in REMOVALS and self.applied_on(action) <= day:
                ended = ended or action
        return ended

    def successors(self) -> set[str]:
        """Those that take another's place, on any date."""
        changes = self.capital_changes(ALWAYS)
        return changes.view("successors", lambda: set(changes.where("action", "succession").by("other")))

    def succession_to(self, security: str, day: dt.date) -> Action | None:
        """The first by which this security has taken another's place by `day`."""
        successions = self.capital_changes(ALWAYS).where("action", "succession").by("other")
        return next((one for one in successions.get(security, ()) if self.applied_on(one) <= day), None)

    def successor(self, security: str, day: dt.date) -> str:
        """The security that stands in this one's place on `day`: as a rule, itself."""
        seen = {security}
        while (ended := self.removal(security, day)) and ended.action == "succession" and ended.other not in seen:
            seen.add(security := ended.other or security)
        return security

    def predecessors(self, security: str, day: dt.date) -> list[Action]:
        """The successions that lead to it, newest first."""
        found = []
        while succession := self.succession_to(security, day):
            found.append(succession)
            security, day = succession.security, self.applied_on(succession) - dt.timedelta(1)
        return found

    def is_suspended(self, security: str, day: dt.date) -> bool:
        halts = [a.action for a in self.since_close(security, ALWAYS, day) if a.action in _HALTS]
        return halts[-1:] == ["suspension"]
