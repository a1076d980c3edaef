"""What the checks find."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from events.numbers import percent, plain, rounded


class About(NamedTuple):
    """The input that a finding blames, so that a page can lead to it."""

    kind: str = ""  # of fact, as a file names it
    date: dt.date = dt.date.min  # the input's own, which may not be the day that it holds
    names: tuple[str, ...] = ()  # securities or contracts; a pair's base, quote, source and tenor; a country and table


_NOTHING = About()


class Finding(NamedTuple):
    """Something to know about a day. It may hold the day, or show that not all its inputs are in."""

    day: dt.date
    check: str
    subject: str
    message: str
    holds: bool = False
    incomplete: bool = False
    is_dated: bool = False  # the message names its own dates, so it is the same finding on any day that it comes up
    inputs: tuple[str, ...] = ()  # what is at fault, where the message also has figures that other facts can change
    about: About = _NOTHING

    def dated(self, prefix: str = "") -> "Finding":
        message = self.message if self.is_dated else f"{prefix}{self.day}: {self.message}"
        return self._replace(message=message, is_dated=True)


def not_among(findings: Iterable[Finding], known: Iterable[Finding]) -> list[Finding]:
    """Those that blame an input which no known finding of that day and check does."""
    blamed = {(*old[:3], what) for old in known for what in old.inputs or [old.message]}
    return [new for new in findings if any((*new[:3], what) not in blamed for what in new.inputs or [new.message])]


def listed(findings: Iterable[Finding], most: int) -> list[str]:
    """In words, the gravest first."""
    ordered = sorted(findings, key=lambda found: (not found.holds, not found.incomplete))
    lines = [f"on {found.day}: {found.message}" for found in ordered[:most]]
    return [*lines, f"and {len(ordered) - most:,} more"] if len(ordered) > most else lines


def some(names: Sequence[str], most: int = 12) -> str:
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def figure(value: Decimal) -> str:
    return plain(rounded(value, 6))


def check_move(
    day: dt.date, check: str, name: str, before: Decimal, after: Decimal, limit: Decimal, about: About = _NOTHING
) -> Iterator[Finding]:
    if before and abs(move := after / before - 1) > limit:
        message = f"{name} moved by {percent(move)}, from {figure(before)} to {figure(after)}"
        yield Finding(
            day,
            check,
            name,
            f"{message}; the limit is {percent(limit)}",
            holds=True,
            inputs=(figure(after),),
            about=about,
        )


def check_missing(
    day: dt.date, missing: Sequence[str], due: int, weight: Decimal, limit: Decimal, what: str = "close"
) -> Iterator[Finding]:
    if len(missing) > limit * due or weight > limit:
        message = (
            f"{len(missing)} of the {due} due to trade ({percent(weight)} by weight) have no {what}: {some(missing)}; "
            f"the limit is {percent(limit)}"
        )
        about = About("prices" if what == "close" else "settlements", day, tuple(missing))
        yield Finding(day, "max_missing", "", message, holds=True, inputs=tuple(missing), about=about)


def on_a_shut_day(day: dt.date, about: About, exchange: str, old: Decimal, new: Decimal) -> Finding:
    [name], dated = about.names, about.date
    message = (
        f"{name} has a price of {figure(new)} on {dated}, when {exchange} was shut; the one before is {figure(old)}"
    )
    return Finding(day, "shut_exchange", name, message, holds=True, is_dated=True, about=about)
