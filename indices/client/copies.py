"""A local copy of an index's levels, which only ever fetches what was published, restated or withdrawn since."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from urllib.parse import quote

from indices.client.connection import ClientError, Connection, Item


class Level(NamedTuple):
    position: int
    date: str
    currency: str
    return_type: str
    level: str | None  # none once it is withdrawn


class Copy(NamedTuple):
    levels: list[Level]  # in the order published
    known_by: str | None  # a time on the server's clock by which all of them were published


EMPTY = Copy([], None)


def index_route(code: str) -> str:
    return f"indices/{quote(code, safe='')}/"


def levels_of(items: Iterable[Item]) -> list[Level]:
    return [Level(one["position"], one["date"], one["currency"], one["return"], one["level"]) for one in items]


def _digest(*parts: str) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


class Copies:
    def __init__(self, connection: Connection, folder: Path | None) -> None:
        self._connection, self._folder = connection, folder
        self._held: dict[str, Copy] = {}

    def current(self, code: str) -> list[Level]:
        old = self._held.get(code) or self._read(code)
        new = self._with_news(code, old)
        if old.levels and not self._is_of_this_log(code, old):  # asked last, in case of a restore meanwhile
            new = self._with_news(code, EMPTY)
        if new != old:
            self._write(code, new)
        self._held[code] = new
        return new.levels

    def _with_news(self, code: str, copy: Copy) -> Copy:
        since = copy.levels[-1].position if copy.levels else 0
        news = self._connection.listing(f"{index_route(code)}levels/", {"since": since, "precision": "full"})
        if not news.body:
            return copy
        latest = {(one.date, one.currency, one.return_type): one for one in copy.levels + levels_of(news.body)}
        return Copy(sorted(latest.values()), (news.at + dt.timedelta(seconds=1)).isoformat() if news.at else None)

    def _is_of_this_log(self, code: str, copy: Copy) -> bool:
        """Whether the server had published the copy's newest level by the time that the copy was made.

        A log restored from a backup had not, even if it has since grown back to the same position and level.
        """
        if copy.known_by is None:
            return False
        newest = copy.levels[-1]
        query = {"as_known": copy.known_by, "from": newest.date, "to": newest.date, "since": 0, "precision": "full"}
        return newest in levels_of(self._connection.listing(f"{index_route(code)}levels/", query).body)

    def _name(self, code: str) -> str:
        return f"{quote(code, safe='')}-{_digest(self._connection.url, code)[:16]}.json"

    def _seal(self, code: str, text: str) -> str:
        """Another installation at the same address has other tokens, so its copy fails this as a damaged one does."""
        return _digest(self._connection.url, self._connection.token, code, text)

    def _read(self, code: str) -> Copy:
        if self._folder:
            with suppress(OSError, ValueError, TypeError):
                stored = json.loads((self._folder / self._name(code)).read_bytes())
                seal, (levels, known_by) = stored
                if seal == self._seal(code, json.dumps([levels, known_by])):
                    return Copy([Level(*one) for one in levels], known_by)
        return EMPTY

    def _write(self, code: str, copy: Copy) -> None:
        if self._folder is None:
            return
        text = json.dumps(copy)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=self._folder, prefix=".") as scratch:
                whole = Path(scratch, "copy")
                whole.write_text(f'["{self._seal(code, text)}", {text}]')
                whole.replace(self._folder / self._name(code))
        except OSError as error:
            raise ClientError(f"The copy of {code} cannot be kept in {self._folder}: {error.strerror}.") from error
