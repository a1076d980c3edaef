"""Shares outstanding: the latest record, carried through the actions since."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import reduce
from itertools import repeat

from calculations.engine.facts import ALWAYS, Facts, Table
from calculations.engine.market.actions import END_OF_DAY, ActionBook, Moment, ex_moment
from calculations.engine.market.adjustments import Ratio, shares_after
from calculations.engine.market.prices import Prices
from events.numbers import ONE, rounded
from events.schemas.actions import Action
from events.schemas.market import ShareRecord
from indices.methodology.phrases import DAY

_MULTIPLYING = {"split", "bonus", "rights"}


class ShareCounts:
    def __init__(self, facts: Facts, since: dt.date, actions: ActionBook, prices: Prices) -> None:
        self._facts, self._since, self._actions, self._prices = facts, since, actions, prices
        # Reviews ask for every member at once, in date order, so the records are read through once.
        self._read_to, self._last_old_day = ALWAYS, ALWAYS if since == ALWAYS else since - DAY
        self._counted: dict[str, ShareRecord] = {}
        self._iwfs: dict[str, Decimal] = {}

    def _tables(self, day: dt.date) -> Iterator[Table[ShareRecord]]:
        """The recent records, and then enough of the older ones."""
        yield self._facts.rows(ShareRecord, self._since)
        if self._since != ALWAYS:
            yield self._facts.shares_before(self._since) if day >= self._since else self._facts.rows(ShareRecord)

    def latest_record(self, security: str, day: dt.date, column: str) -> ShareRecord | None:
        for table in self._tables(day):
            for record in reversed(table.where("security", security).between(ALWAYS, day)):
                if getattr(record, column) is not None:
                    return record
        return None

    def iwf(self, security: str, day: dt.date) -> Decimal:
        record = self.latest_record(security, day, "iwf")
        if record and record.iwf:
            return record.iwf
        succession = self._actions.succession_to(security, day)
        return self.iwf(succession.security, succession.ex_date - DAY) if succession else ONE

    def outstanding(self, security: str, day: dt.date) -> Decimal | None:
        return self._carried(security, self.latest_record(security, day, "shares"), Moment(day, END_OF_DAY))

    def before(self, security: str, moment: Moment) -> Decimal | None:
        """The count part-way through a date's actions. That date's record comes after them all."""
        return self._carried(security, self.latest_record(security, moment.day - DAY, "shares"), moment)

    def issued_for(self, acquisition: Action) -> Decimal | None:
        target = self.before(acquisition.security, ex_moment(acquisition))
        new, old = Ratio.of(acquisition)
        return None if target is None else target * new / old

    def _carried(self, security: str, record: ShareRecord | None, until: Moment) -> Decimal | None:
        if record and record.shares:
            count, since = Decimal(record.shares), record.date
        else:
            succession = self._actions.succession_to(security, until.day)
            if not succession or ex_moment(succession) >= until or not (inherited := self.issued_for(succession)):
                return None
            count, since = inherited, succession.ex_date
        for action in self._changing(security, since, until):
            if action.action == "acquisition":
                count += self.issued_for(action) or 0
            else:
                count = shares_after(count, action)
        return rounded(count, 0)

    def _changing(self, security: str, after: dt.date, until: Moment) -> list[Action]:
        """The actions that change its count, in order."""
        table = self._actions.capital_changes(min(after, self._since))
        actions = [a for a in table.where("security", security) if a.action in _MULTIPLYING]
        actions += [a for a in table.where("other", security) if a.action == "acquisition" and a.new]
        within = (a for a in sorted(actions, key=ex_moment) if after < a.ex_date and ex_moment(a) < until)
        return [action for action in within if action.action != "rights" or self.is_taken_up(action)]

    def growth(self, security: str, after: dt.date, through: dt.date) -> Decimal:
        """What one share becomes by its splits, bonuses and rights."""
        own = self._changing(security, after, Moment(through, END_OF_DAY))
        return reduce(shares_after, (action for action in own if action.action != "acquisition"), ONE)

    def as_it_would_be_on(self, day: dt.date, record: ShareRecord) -> Decimal:
        """A later count, before the actions between: 2,200 after a 2 for 1 split is 1,100."""
        count = Decimal(record.shares or 0)
        for action in reversed(self._changing(record.security, day, Moment(record.date, END_OF_DAY))):
            if action.action == "acquisition":
                count -= self.issued_for(action) or 0
            else:
                count /= shares_after(ONE, action)
        return count

    def is_taken_up(self, rights: Action) -> bool:
        price = self._prices.before(rights)
        return price is None or self._prices.after(rights, price) < price  # they are all but always offered below it

    def of_all(self, securities: Sequence[str], day: dt.date) -> tuple[dict[str, Decimal], dict[str, Decimal]]:
        """The counts (of those that have one) and the IWFs of many securities."""
        if day < self._read_to:
            self._read_to, self._counted, self._iwfs = ALWAYS, {}, {}
        counted, tables = self._counted, list(self._tables(day))
        older = tables[-1].between(self._read_to, min(day, self._last_old_day)) if tables[1:] else []
        for record in (*older, *tables[0].between(max(self._read_to, self._last_old_day), day)):
            if record.shares:
                counted[record.security] = record
            if record.iwf:
                self._iwfs[record.security] = record.iwf
        self._read_to = day
        counts = {id_: Decimal(counted[id_].shares or 0) for id_ in securities if id_ in counted}
        changes = self._actions.capital_changes(ALWAYS)
        for column in ("security", "other"):
            involved = changes.by(column)
            for security in [id_ for id_ in counts if id_ in involved]:
                if involved[security].between(counted[security].date, day):
                    counts[security] = self.outstanding(security, day) or ONE
        iwfs = dict(zip(securities, map(self._iwfs.get, securities, repeat(ONE)), strict=True))
        for successor in self._actions.successors().intersection(iwfs):
            iwfs[successor] = self.iwf(successor, day)
            if count := self.outstanding(successor, day):
                counts[successor] = count
        return counts, iwfs
