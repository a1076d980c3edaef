"""A security's price: its latest close, adjusted for every action that went ex after that close."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, cast

import numpy as np

from calculations.engine.errors import CalculationError, NeedsAPrice, NotYetKnown, blamed_on
from calculations.engine.facts import ALWAYS
from calculations.engine.market.actions import ActionBook, ex_moment
from calculations.engine.market.adjustments import PRICE_AFTER, Ratio, cash_term
from calculations.engine.market.calendars import Calendars, next_open
from calculations.engine.market.fx import FxRates
from calculations.engine.market.published import PublishedSeries
from calculations.engine.market.securities import SecurityMaster
from calculations.engine.mends import Mend
from events.numbers import plain, rounded
from events.schemas.actions import Action
from events.schemas.closes import Closes
from events.schemas.market import Security
from events.schemas.packing import Ints
from events.schemas.prices import CLOSE_PLACES, NO_CLOSE, from_millionths
from indices.methodology.common import Methodology
from indices.methodology.phrases import DAY
from indices.methodology.versions import Versions


class LastClose(NamedTuple):
    date: dt.date
    close: Decimal


class Block(NamedTuple):
    """Prices by day and security. A price that is not a plain close is in `adjusted`, and 0 in `millionths`."""

    millionths: Ints
    adjusted: dict[tuple[int, int], Decimal]


class Prices:
    def __init__(
        self,
        master: SecurityMaster,
        since: dt.date,
        actions: ActionBook,
        fx: FxRates,
        versions: Versions[Methodology],
        calendars: Calendars,
    ) -> None:
        self._master, self._facts, self._since = master, master.facts, since
        self._actions, self._fx, self._versions, self._calendars = actions, fx, versions, calendars
        self.closes = self._facts.closes(since)
        self.assumed_through = ALWAYS
        self._series: dict[str, PublishedSeries] = {}
        self._columns: tuple[Sequence[str], Ints] = ((), np.zeros(0, np.int64))
        self._last_traded: tuple[Sequence[str], dt.date, dt.date] = ((), ALWAYS, ALWAYS)
        securities = self._facts.rows(Security)
        self.followers = securities.view("follow", lambda: {row.security: row for row in securities if row.follows})
        self.adjusted_stretches = self._stretches_without_a_plain_close(self.closes)

    def first_close(self, security: str, since: dt.date, through: dt.date) -> dt.date | None:
        closes = self.closes
        first = closes.row_at(since - DAY) + 1
        traded = np.flatnonzero(closes.traded[first : closes.row_at(through) + 1, closes.column_of.get(security, -1)])
        return closes.dates[first + traded[0]] if len(traded) else None

    def has_close(self, security: str, day: dt.date) -> bool:
        closes = self.closes
        return bool(closes.traded.item(closes.row_of.get(day, 0), closes.column_of.get(security, -1)))

    def before(self, action: Action) -> Decimal | None:
        """The price that an action starts from: the last close, after the actions that come before it."""
        last = self.last_close(action.security, action.ex_date - DAY)
        if last is None:
            try:
                last = self._before_trading(action.security, action.ex_date - DAY)
            except NotYetKnown:
                return None
            if not self._facts.mends.applies(Mend.RIGHTS_BEFORE_TRADING, action.ex_date):
                return None
        price = last.close
        for other in self._actions.since_close(action.security, last.date, action.ex_date):
            if ex_moment(other) < ex_moment(action):
                price = self.after(other, price)
        return price

    def _stretches_without_a_plain_close(self, closes: Closes) -> list[tuple[dt.date, dt.date, str]]:
        """(from, until, security): from an action until the first close that reflects it."""
        actions = self._actions
        stretches = [(ALWAYS, dt.date.max, security) for security in self.followers]
        for action in actions.capital_changes(self._since):
            if action.action in PRICE_AFTER and (column := closes.column_of.get(action.security)) is not None:
                first = closes.row_at(action.ex_date - DAY) + 1
                later = closes.traded[first:, column]
                traded = [0] if later.size and later[0] else np.flatnonzero(later)
                until = closes.dates[first + traded[0]] if len(traded) else dt.date.max
                if actions.applied_on(action) < until:
                    stretches.append((actions.applied_on(action), until, action.security))
        return stretches

    def series(self, security: str) -> PublishedSeries:
        if security not in self._series:
            row = self.followers[security]
            series = PublishedSeries(self._facts, row.follows or "", self._since)
            if series.currency != row.currency:
                raise CalculationError(f"{security} is in {row.currency}, but {series.name} is in {series.currency}.")
            self._series[security] = series
        return self._series[security]

    def _closes_holding(self, security: str, day: dt.date) -> Closes:
        """Recent closes if they hold this security's latest, else a year more, else all."""
        since = self._since
        if since == ALWAYS or self.closes.last_close(security, day):
            return self.closes
        longer = self._facts.closes(max(min(since, day), ALWAYS + 400 * DAY) - 400 * DAY)
        return longer if longer.last_close(security, day) else self._facts.closes()

    def last_close(self, security: str, day: dt.date) -> LastClose | None:
        if security in self.followers:
            level = self.series(security).latest(day)
            return level and LastClose(level.date, level.level)
        found = self._closes_holding(security, day).last_close(security, day)
        return found and LastClose(found[0], from_millionths(found[1]))

    def events_behind(self, security: str, day: dt.date) -> list[int]:
        if security in self.followers:
            return [level.position] if (level := self.series(security).latest(day)) else []
        closes = self._closes_holding(security, day)
        found = closes.last_close(security, day)
        date = found[0] if found else self._before_trading(security, day).date
        own = [closes.position_of(security, date)] if found else []
        return own + [a.position for a in self._actions.since_close(security, date, day)]

    def _before_trading(self, child: str, day: dt.date) -> LastClose:
        """Until it first trades, a spun-off company or a successor is worth what its action says."""
        actions = self._actions
        for action in actions.capital_changes(ALWAYS).where("other", child):
            if action.action == "spin_off" and action.price and actions.applied_on(action) <= day:
                return LastClose(action.ex_date - DAY, self.cash_in(action, self._master.currency_of(child)))
        if succession := actions.succession_to(child, day):
            price = self.price(succession.security, actions.applied_on(succession) - DAY)
            for action in actions.since_close(succession.security, succession.ex_date - DAY, succession.ex_date):
                price = self.after(action, price)
            return LastClose(succession.ex_date - DAY, self.of_successor(succession, price))
        raise NotYetKnown(f"{child} has no close on or before {day}.")

    def _converted(self, amount: Decimal, held: str, wanted: str, action: Action) -> Decimal:
        """At the last rate before the action takes effect."""
        day, needed_for = self._actions.applied_on(action) - DAY, f"the {action.action} of {action.security}"
        return amount * self._fx.rate(held, wanted, day, self._versions.on(day).fx_source(), needed_for)

    def of_successor(self, succession: Action, price: Decimal) -> Decimal:
        """2 for 1 after a price of 100 gives 50, in the successor's currency."""
        currencies = map(self._master.currency_of, (succession.security, succession.other or ""))
        new, old = Ratio.of(succession)
        return self._converted(price * old / new, next(currencies), next(currencies), succession)

    def is_valued_by_close(self, action: Action) -> bool:
        if not action.is_unpriced_spin_off:
            return False
        return action.price is None or self._facts.mends.applies(Mend.SPIN_OFF_AT_ZERO, action.ex_date)

    def close_of_child(self, spin_off: Action) -> Decimal:
        """On the ex-date, when the parent must have a close too: else neither price shows what was spun off."""
        parent, child = spin_off.security, spin_off.other or ""
        [exchange] = self._master.exchanges_of([parent], spin_off.ex_date)
        day = next_open(spin_off.ex_date - DAY, lambda date: self._calendars.expects_closes(exchange, date))
        closes = {security: self.last_close(security, day) for security in (parent, child)}
        if lacking := [security for security, last in closes.items() if not last or last.date < spin_off.ex_date]:
            raise NeedsAPrice(
                f"The spin-off of {child} by {parent} on {spin_off.ex_date} states no price, and there is no close of "
                f"{' or '.join(lacking)} that day. Record the close, or correct the action with a price."
            )
        return cast(LastClose, closes[child]).close

    def price(self, security: str, day: dt.date) -> Decimal:
        last = self.last_close(security, day) or self._before_trading(security, day)
        price = last.close
        if last.date < day or security in self._actions.early:
            for action in self._actions.since_close(security, last.date, day):
                price = self.after(action, price)
        return price

    def cash_in(self, action: Action, currency: str) -> Decimal:
        """An action's amount or price."""
        if self.is_valued_by_close(action):
            close = self.close_of_child(action)
            return self._converted(close, self._master.currency_of(action.other or ""), currency, action)
        stated_in = action.currency or self._master.currency_of(action.security)
        return self._converted(cash_term(action), stated_in, currency, action)

    def after(self, action: Action, price: Decimal) -> Decimal:
        if action.action not in PRICE_AFTER:
            return price
        cash = self.cash_in(action, self._master.currency_of(action.security))
        adjusted = PRICE_AFTER[action.action](price, cash, Ratio.of(action))
        if adjusted <= 0:
            before, after = (plain(rounded(value, CLOSE_PLACES)) for value in (price, adjusted))
            raise (NeedsAPrice if action.is_unpriced_spin_off else CalculationError)(
                f"The {action.action} of {action.security} on {action.ex_date} ({action.in_words()}) takes its price "
                f"from {before} to {after}. Correct or withdraw the action, or have the committee remove the member."
            )
        return adjusted

    def columns(self, securities: Sequence[str]) -> Ints:
        if securities is not self._columns[0]:
            self._columns = securities, self.closes.columns(securities)
        return self._columns[1]

    def block(
        self, securities: Sequence[str], days: Sequence[dt.date], given: Mapping[str, Decimal] | None = None
    ) -> Block:
        """Prices on ascending `days`. `given` overrides those of the first day."""
        rows = [self.closes.row_of.get(day) or self.closes.row_at(day) for day in days]
        is_run = rows == list(range(rows[0], rows[-1] + 1))  # as usual, and a slice is no copy
        millionths = self.closes.latest[slice(rows[0], rows[-1] + 1) if is_run else rows].take(
            self.columns(securities), axis=1
        )
        for first, until, security in self.adjusted_stretches:
            if first <= days[-1] and days[0] < until and security in securities:
                millionths[[first <= day < until for day in days], securities.index(security)] = NO_CLOSE
        adjusted = {(0, securities.index(id_)): price for id_, price in (given or {}).items() if id_ in securities}
        if not millionths.all():
            for row, column in np.argwhere(millionths == NO_CLOSE).tolist():
                if (row, column) not in adjusted:
                    with blamed_on(days[row]):
                        adjusted[row, column] = self.price(securities[column], days[row])
        for cell in adjusted:
            millionths[cell] = NO_CLOSE
        return Block(millionths, adjusted)

    def on(self, securities: Sequence[str], day: dt.date, given: Mapping[str, Decimal] | None = None) -> list[Decimal]:
        block = self.block(securities, [day], given)
        prices = list(map(from_millionths, block.millionths[0].tolist()))
        for (_, column), price in block.adjusted.items():
            prices[column] = price
        return prices

    def last_date(self, securities: Sequence[str], through: dt.date) -> dt.date:
        if securities is not self._last_traded[0] or through != self._last_traded[1]:  # every span asks twice
            closes, columns = self.closes, self.columns(securities)
            row = closes.row_at(through)
            while row and not closes.traded[row, columns].any():
                row -= 1
            self._last_traded = securities, through, closes.dates[row]
        last = self._last_traded[2]
        return max(
            [last, self.assumed_through, *(self.series(id_).last_date() for id_ in self.followers if id_ in securities)]
        )
