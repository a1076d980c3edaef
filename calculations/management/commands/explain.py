from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from calculations.reports.day import published_day
from calculations.reports.explanation import Explanation, explain
from events.numbers import fixed, percent
from events.toolkit.commands import LedgerCommand, iso_date, text_table
from indices.catalogue import index_named


def _events(positions: Iterable[int]) -> str:
    return " ".join(map(str, positions))


def _cited(events: list[int]) -> str:
    return f" (events {_events(events)})" if events else ""


def _points(value: str) -> str:
    return fixed(Decimal(value), 6)


def _lines(why: Explanation) -> Iterator[str]:
    yield f"{why.index} on {why.date}, from the log up to event {why.replayed_to}"
    yield f"Methodology: event {why.methodology_event}"
    yield from text_table(
        ("series", "level", "previous", "version", "event"),
        [(f"{one.currency}/{one.return_type}", one.level, one.previous, one.version, one.event) for one in why.levels],
    )
    yield f"\nContributions to the {why.currency} {why.explains} level, in points"
    rows: list[tuple[Any, ...]] = [
        (
            *(member.security, member.price, member.currency, member.price_date, member.fx),
            percent(Decimal(member.weight)) if member.weight else "left",
            *map(_points, (member.from_price, member.from_currency, member.points)),
            _events(member.events),
        )
        for member in why.members
    ]
    header = ("security", "price", "in", "as of", "fx", "weight", "from price", "from currency", "total", "events")
    yield from text_table(header, [*rows, ("Move", *[""] * 7, _points(why.move), "")])
    if why.divisor:
        yield f"\nDivisor: {why.divisor}"
    for change in why.changes:
        effect = f"divisor {change.before} to {change.after}" if change.after else "the divisor stays"
        yield f"- {change.cause}: {change.description}; {effect}{_cited(change.events)}"
    for term in why.terms:
        yield f"{term.name}: {term.value}{_cited(term.events)}"
    yield from (f"Note: {note}" for note in why.notes)


class Command(LedgerCommand):
    help = "Say why a published level is what it is: contributions, divisor changes, carried prices and their events."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("date", type=iso_date, metavar="DATE")
        parser.add_argument("--currency", type=str.upper, help="default: the index's first")

    def handle(self, *args: Any, **options: Any) -> None:
        day = published_day(index_named(options["code"]), options["date"])
        self.stdout.write("\n".join(_lines(explain(day, options["currency"]))))
