"""Requests to the API: pages, waiting when told to, and errors that name their cause."""

import datetime as dt
import json
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import parse_qs, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

Item = dict[str, Any]
PAGE_SIZE = 10_000
ATTEMPTS = 6


class ClientError(Exception):
    """The server refused, or could not be read. `status` is its HTTP status, if it gave an error."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class Answer(NamedTuple):
    body: Any
    at: dt.datetime | None  # by the server's clock, to the second


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *_: Any, **__: Any) -> None:
        """Following one would hand the token to wherever it points."""


def _time(header: str | None) -> dt.datetime | None:
    with suppress(ValueError):
        moment = parsedate_to_datetime(header or "")
        return moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)
    return None


def _seconds_to_wait(error: HTTPError) -> float | None:
    """Retry-After is a number of seconds, or a time on the server's clock."""
    if error.code not in {429, 503}:
        return None
    header = error.headers.get("Retry-After", "").strip()
    if header.isdecimal():
        return float(header)
    if until := _time(header):
        return max((until - (_time(error.headers.get("Date")) or dt.datetime.now(dt.UTC))).total_seconds(), 0)
    return None


def _cause(error: HTTPError) -> str:
    if location := error.headers.get("Location"):
        return f"It redirects to {location}. Give Client the server's own address."
    with suppress(ValueError, LookupError, TypeError, OSError, HTTPException):
        return str(json.load(error)["detail"])
    return f"{error.reason}."


class Connection:
    def __init__(self, url: str, token: str, timeout: float, max_wait: float) -> None:
        if not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", url):
            raise ClientError("Give the server's address, such as https://indices.example.com, with no password in it.")
        if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token.strip()):
            raise ClientError("The token is missing, or has a space or a character that no token has.")
        self.url, self.token = url.rstrip("/").removesuffix("/api/v1"), token.strip()
        self._timeout, self._max_wait, self._opener = timeout, max_wait, build_opener(_NoRedirects)

    def get(self, route: str, query: Mapping[str, object]) -> Answer:
        address = f"{self.url}/api/v1/{route}"
        given = urlencode({name: value for name, value in query.items() if value is not None})
        request = Request(f"{address}?{given}", headers={"Authorization": f"Token {self.token}"})
        attempt, outages, waited = 1, 0, 0.0
        while True:
            try:
                with self._opener.open(request, timeout=self._timeout) as response:
                    return Answer(json.load(response), _time(response.headers.get("Date")))
            except HTTPError as error:
                with error:
                    wait, message = _seconds_to_wait(error), f"{address} answered {error.code}: {_cause(error)}"
                if wait is None:
                    raise ClientError(message, error.code) from None
                if attempt == ATTEMPTS or waited + wait > self._max_wait:
                    raise ClientError(f"{message} Try again in {wait:.0f} s.", error.code) from None
                if error.code == 503:  # the server cannot know how long it will be busy
                    wait = min(wait * 2**outages, self._max_wait - waited)
                    outages += 1
            except (OSError, HTTPException) as error:
                raise ClientError(f"{address} could not be read: {getattr(error, 'reason', error)}.") from error
            except ValueError:
                raise self._not_the_api() from None
            time.sleep(wait)
            attempt, waited = attempt + 1, waited + wait

    def listing(self, route: str, query: Mapping[str, object]) -> Answer:
        """Every page. Only the cursor is taken from `next`, so the token goes to no other address."""
        items: list[Item] = []
        cursors: list[str | None] = [None]
        while True:
            page = self.get(route, {**query, "page_size": PAGE_SIZE, "cursor": cursors[-1]})
            try:
                items += page.body["results"]
                if not page.body["next"]:
                    return Answer(items, page.at)
                cursor = parse_qs(urlsplit(page.body["next"]).query)["cursor"][0]
            except (LookupError, TypeError):
                raise self._not_the_api() from None
            if cursor in cursors:
                raise ClientError(f"{self.url} gave the same page twice. A proxy may be dropping the query.")
            cursors.append(cursor)

    def _not_the_api(self) -> ClientError:
        return ClientError(f"{self.url} did not answer as an indexledger server does. Check the address.")
