"""What a server has published, as DataFrames."""

import datetime as dt
import os
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Literal
from urllib.parse import quote

import pandas as pd

from events.numbers import rounded
from events.signing.checking import endorsed_from, is_genuine
from events.signing.schemas import HeadSigned, KeyIntroduced
from indices.client.connection import ClientError, Connection, Item
from indices.client.copies import Copies, index_route, levels_of

_PUBLISHED_PLACES = 2
_FIGURES = ("price", "fx", "index_shares", "market_value", "weight", "roll_weight")
_INDEX_DATES = ("base_date", "launch_date", "published_through")


def _dates(days: Iterable[str | None]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(list(days), name="date").as_unit("us")  # as a back-test has them


def _day(name: str, given: dt.date | str | None) -> str | None:
    if given is None:
        return None
    try:
        return dt.datetime.fromisoformat(str(given)).date().isoformat()
    except ValueError:
        raise ClientError(f"{name}: '{given}' is not a date such as 2024-03-05.") from None


def _table(items: Sequence[Item], key: str, columns: Sequence[str], dates: Sequence[str]) -> pd.DataFrame:
    frame = pd.DataFrame(items, columns=[key, *columns]).set_index(key)
    return frame.assign(**{name: _dates(item[name] for item in items) for name in dates})


class Client:
    """Reads an indexledger server with an API token. Whatever goes wrong raises `ClientError`.

    Levels are kept in memory, and in the folder `cache` if one is given, so that later calls fetch only what changed.
    `timeout` is the seconds of silence, and `max_wait` the seconds of Retry-After, that one request puts up with.
    """

    def __init__(
        self,
        url: str,
        token: str,
        *,
        cache: str | os.PathLike[str] | None = None,
        timeout: float = 60,
        max_wait: float = 300,
    ) -> None:
        self._connection = Connection(url, token, timeout, max_wait)
        self._copies = Copies(self._connection, None if cache is None else Path(cache).expanduser())

    def __repr__(self) -> str:
        return f"<Client of {self._connection.url}>"

    def indices(self) -> pd.DataFrame:
        """A row for each index that the token may read, by code."""
        columns = ("name", "kind", "currencies", "returns", *_INDEX_DATES, "tickers")
        return _table(self._connection.listing("indices/", {}).body, "code", columns, _INDEX_DATES)

    def levels(
        self,
        code: str,
        *,
        start: dt.date | str | None = None,
        end: dt.date | str | None = None,
        as_known: dt.date | int | str | None = None,
        precision: Literal["full", "published"] = "full",
        exact: bool = False,
    ) -> pd.DataFrame:
        """A row a date, and a column a series, such as "USD/price", with every restatement applied.

        `as_known` gives what had been published by a time or a position in the log. `precision` is 14 decimals, or
        the published 2. `exact` gives Decimal in place of float.
        """
        if precision not in {"full", "published"}:
            raise ClientError(f"precision: '{precision}' is neither 'full' nor 'published'.")
        first, last = _day("start", start) or str(dt.date.min), _day("end", end) or str(dt.date.max)
        if as_known is None:
            found = self._copies.current(code)
        else:
            query = {"as_known": as_known, "precision": "full"}
            found = levels_of(self._connection.listing(f"{index_route(code)}levels/", query).body)
        index = self._connection.get(index_route(code), {}).body
        series: dict[str, dict[str, Decimal | float]] = {
            f"{currency}/{return_type}": {} for currency in index["currencies"] for return_type in index["returns"]
        }
        for one in found:
            if one.level is not None and first <= one.date <= last:
                level = Decimal(one.level) if precision == "full" else rounded(Decimal(one.level), _PUBLISHED_PLACES)
                series.setdefault(f"{one.currency}/{one.return_type}", {})[one.date] = level if exact else float(level)
        days = sorted({day for own in series.values() for day in own})
        columns = {name: [own.get(day) for day in days] for name, own in series.items()}
        return pd.DataFrame(columns, _dates(days), dtype=object if exact else float)

    def constituents(
        self, code: str, date: dt.date | str | None = None, *, currency: str | None = None, exact: bool = False
    ) -> pd.DataFrame:
        """A row for each security at the close of `date`, by default the latest. Weights are fractions."""
        route, query = f"{index_route(code)}constituents/", {"date": _day("date", date), "currency": currency}
        items = self._connection.listing(route, query).body
        if len({item["date"] for item in items}) > 1:  # a day was published between two pages
            return self.constituents(code, items[-1]["date"], currency=currency, exact=exact)
        for item in items:
            item.update({name: None if item[name] is None else Decimal(item[name]) for name in _FIGURES})
        frame = _table(items, "security", ("date", "name", "currency", *_FIGURES), ["date"])
        return frame if exact else frame.astype(dict.fromkeys(_FIGURES, float))

    def announcements(self, code: str | None = None, *, since: int | None = None) -> pd.DataFrame:
        """A row an announcement, by id: of one index, or of all. `since` is the highest `position` already read."""
        if code is not None:  # or a misspelt code would look like an index with no news
            self._connection.get(index_route(code), {})
        items = self._connection.listing("announcements/", {"index": code, "since": since}).body
        columns = ("index", "kind", "title", "text", "effective", "status", "release_at", "position")
        frame = _table(items, "id", columns, ["effective"]).astype({"position": "Int64"})
        return frame.assign(release_at=pd.to_datetime(frame["release_at"], utc=True, format="ISO8601").dt.as_unit("us"))

    def signed_head(self, trusted_key: str | None = None) -> Item:
        """The newest signed head, once its signature is checked: `position`, `hash`, `key` and `signature`.

        With `trusted_key`, in hex, it must be signed by that key, or by one that follows from it by endorsements.
        """
        head = self._connection.get("heads/latest/", {}).body
        signed = HeadSigned(head["position"], head["hash"], head["key"], head["signature"])
        if not is_genuine(signed):
            raise ClientError(f"The signed head at event {signed.position} does not match its signature.")
        if trusted_key is not None:
            keys = self._connection.listing("keys/", {}).body
            introduced = [KeyIntroduced(one["key"], one["endorsement"] or "") for one in keys]
            if signed.key not in endorsed_from(trusted_key.strip().lower(), introduced):
                raise ClientError(f"The head is signed by {signed.key}, which no endorsement ties to the trusted key.")
        return dict(head)

    def has_anchor(self, anchor: str | Item) -> bool:
        """Whether the server says that its log still passes through a signed head, or through POSITION:HASH."""
        text = anchor if isinstance(anchor, str) else f"{anchor['position']}:{anchor['hash']}"
        return bool(self._connection.get(f"anchors/{quote(text, safe=':')}/", {}).body["in_log"])
