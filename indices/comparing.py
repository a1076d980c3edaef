"""Published levels beside another calculator's, for a parallel run."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from events.errors import Refusal
from events.numbers import EXACT, fixed, plain, rounded
from events.reading.batch import Problems
from events.reading.to_levels import OtherLevel
from indices import published
from indices.catalogue import versions_of
from indices.methodology.common import Series
from indices.schemas import LEVEL_PLACES

COLUMNS = ("date", "currency", "return", "published", "other", "difference_bp")
_FEWEST_PLACES = 2
_RETURNS = {"pr": "price", "er": "excess"} | dict.fromkeys(("ntr", "nr", "net_total"), "net")
_RETURNS |= dict.fromkeys(("tr", "gtr", "gr", "gross", "gross_total"), "total")


class Compared(NamedTuple):
    date: dt.date
    series: Series
    ours: Decimal | None
    theirs: Decimal | None

    @property
    def basis_points(self) -> Decimal | None:
        """1001 beside a published 1000 is 10."""
        if self.ours is None or self.theirs is None:
            return None
        if not self.ours:
            return Decimal(10_000 if self.theirs else 0)
        with localcontext(EXACT):
            return (self.theirs / self.ours - 1) * 10_000

    def cells(self) -> tuple[object, ...]:
        levels = ("" if level is None else f"{level:f}" for level in (self.ours, self.theirs))
        return self.date, *self.series, *levels, "" if self.basis_points is None else fixed(self.basis_points, 4)


def _series_of(level: OtherLevel, known: Sequence[Series]) -> Series | None:
    """The first that fits what the row says."""
    word = (level.return_type or "").removesuffix("_return")
    returns = (word, _RETURNS.get(word))
    fitting = (one for one in known if level.currency in {None, one.currency})
    return next((one for one in fitting if not word or one.return_type in returns), None)


def _by_series(code: str, others: Sequence[OtherLevel]) -> published.Levels:
    known = list(dict.fromkeys(series for rules in versions_of(code) for series in rules.series))
    found, problems = published.Levels(), Problems()
    for other in others:
        if (series := _series_of(other, known)) is None:
            name = "/".join(filter(None, (other.currency, other.return_type)))
            problems.add(f"{other.place}: {code} has no {name} series. It has {', '.join(map(str, known))}.")
        elif (first := found.setdefault(series, {}).setdefault(other.date, other.level)) != other.level:
            problems.add(f"{other.place}: {series} is both {plain(first)} and {plain(other.level)} on {other.date}.")
    problems.refuse_any("Nothing was compared")
    return found


def compare(code: str, others: Sequence[OtherLevel], since: dt.date | None, until: dt.date | None) -> list[Compared]:
    """Ours are rounded to the decimals that theirs have, so that rounding alone is no difference."""
    ours, rows = published.by_series(published.levels(code, since=since, until=until)), []
    for series, theirs in _by_series(code, others).items():
        written = max(len(plain(level).partition(".")[2]) for level in theirs.values())
        places, own = min(max(written, _FEWEST_PLACES), LEVEL_PLACES), ours.get(series, {})
        for day in own.keys() | {day for day in theirs if (since or day) <= day <= (until or day)}:
            both = (rounded(side[day], places) if day in side else None for side in (own, theirs))
            rows.append(Compared(day, series, *both))
    if not rows:
        raise Refusal("Neither side has a level in that period.")
    return sorted(rows, key=lambda row: (row.date, row.series))


def one_sided(rows: Sequence[Compared]) -> list[str]:
    sides = {
        "Published, and not in the file": sorted({row.date for row in rows if row.theirs is None}),
        "In the file, and not published": sorted({row.date for row in rows if row.ours is None}),
    }
    return [
        f"{words}: {', '.join(map(str, days[:10]))}{f' and {len(days) - 10:,} more' if days[10:] else ''}."
        for words, days in sides.items()
        if days
    ]


def verdict(rows: Sequence[Compared], within: Decimal) -> str:
    """Refuses unless some levels were compared, and all of them agree."""
    gaps = [(abs(row.basis_points), row) for row in rows if row.basis_points is not None]
    if not gaps:
        raise Refusal("No day has a level on both sides.")
    gap, worst = max(gaps, key=lambda pair: pair[0])
    largest = f"The largest difference is {fixed(gap, 4)} bp, in {worst.series} on {worst.date}."
    if beyond := sum(gap > within for gap, _ in gaps):
        raise Refusal(f"Levels that differ by more than {plain(within)} bp: {beyond:,} of {len(gaps):,}. {largest}")
    return f"Levels that agree within {plain(within)} bp: all {len(gaps):,}. {largest}"
