"""From the names that files use for securities to their permanent ids."""

import datetime as dt
from collections.abc import Iterable, Mapping
from functools import cached_property

from events.schemas.market import Security


class Directory:
    def __init__(self, securities: Iterable[Security]) -> None:
        self._history: dict[str, list[Security]] = {}
        self._by_isin: dict[str, set[str]] = {}
        self._by_ticker: dict[str, set[str]] = {}
        self._symbols: dict[str, str] = {}  # for unknown ISINs
        for row in sorted(securities, key=lambda row: row.day):
            self._history.setdefault(row.security, []).append(row)
            if row.isin:
                self._by_isin.setdefault(row.isin, set()).add(row.security)
            if row.ticker:
                self._by_ticker.setdefault(row.ticker, set()).add(row.security)

    def fall_back_on(self, symbols: Mapping[str, str]) -> str | None:
        """Let an unknown ISIN be known by the symbol beside it, unless a known one has that symbol. Gives a warning."""
        unknown = {isin for isin in symbols if isin not in self._history and isin.upper() not in self._by_isin}
        taken = {symbol for isin, symbol in symbols.items() if isin not in unknown}
        usable = (self._history.keys() | self._by_ticker.keys()) - taken
        self._symbols |= (found := {isin: symbols[isin] for isin in sorted(unknown) if symbols[isin] in usable})
        pairs = ", ".join(f"{symbol} ({isin})" for isin, symbol in list(found.items())[:10])
        return f"These are known by their symbols, as their ISINs are not recorded: {pairs}." if found else None

    def is_id(self, name: str) -> bool:
        return name in self._history

    @cached_property
    def _by_folded_id(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for security in sorted(self._history):
            found.setdefault(security.casefold(), []).append(security)
        return found

    def twins_of(self, name: str) -> list[str]:
        """The ids that differ from it only by case."""
        return [security for security in self._by_folded_id.get(name.casefold(), ()) if security != name]

    def why_unknown(self, name: str) -> str:
        if twins := self.twins_of(name):
            return f"is not a recorded security: did you mean {' or '.join(twins)}? Write an id in its own case"
        return "is not a recorded security: record it in a securities file, or pass --skip-unknown"

    def currency_of(self, security: str) -> str:
        return self._history[security][0].currency

    def depends_on_date(self, name: str, as_ticker: bool) -> bool:
        if name in self._symbols:
            return self.depends_on_date(self._symbols[name], as_ticker=True)
        if name in self._history:
            return as_ticker and bool(self._by_ticker.get(name, set()) - {name})
        return name in self._by_ticker

    def resolve(self, name: str, day: dt.date, as_ticker: bool = False) -> str | None:
        """An id, else an ISIN, else a ticker as of `day`. Raises ValueError if it could be two securities."""
        if name in self._symbols:
            return self.resolve(self._symbols[name], day, as_ticker=True)
        if name in self._history:
            if as_ticker and (others := [id_ for id_ in self._holders(name, day) if id_ != name]):
                raise ValueError(
                    f"is the id of one security and, on {day}, the ticker of {others[0]}: "
                    "give permanent ids, in a column named security"
                )
            return name
        found = sorted(self._by_isin.get(name.upper(), ())) or self._holders(name, day)
        if len(found) > 1:
            raise ValueError(f"could be {' or '.join(found)} on {day}: use the permanent id")
        return found[0] if found else None

    def _holders(self, ticker: str, day: dt.date) -> list[str]:
        """On each exchange, a ticker belongs to whoever took it last and has not given it up."""
        holders = []
        for security in self._by_ticker.get(ticker, ()):
            named = [row for row in self._history[security] if row.ticker and row.day <= day]
            if named and named[-1].ticker == ticker:
                holders.append(named[-1])
        return sorted(
            row.security
            for row in holders
            if not any(other.exchange == row.exchange and other.day > row.day for other in holders)
        )
