"""Why a level is what it is, as one document that the command, the page and the API all show."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, localcontext

from calculations.engine.results import Contribution, DayReport
from calculations.reports.day import PublishedDay
from events.numbers import EXACT, ZERO, fixed, plain, rounded
from indices.methodology.common import Series
from indices.models import shown

POINT_PLACES = 14


@dataclass(frozen=True)
class LevelLine:
    currency: str
    return_type: str
    level: str
    previous: str | None
    version: int
    event: int


@dataclass(frozen=True)
class MemberLine:
    security: str
    name: str
    price: str | None
    price_date: str | None
    currency: str | None
    fx: str | None
    weight: str | None
    from_price: str
    from_currency: str
    points: str
    events: list[int]


@dataclass(frozen=True)
class ChangeLine:
    cause: str
    description: str
    before: str | None  # both none if the divisor stays
    after: str | None
    events: list[int]


@dataclass(frozen=True)
class TermLine:
    name: str
    value: str
    events: list[int]


@dataclass(frozen=True)
class Explanation:
    """`members` add up to `move`, which is that of the `explains` series in `currency`."""

    index: str
    date: str
    previous_date: str | None
    currency: str
    explains: str
    divisor: str | None
    move: str
    levels: list[LevelLine]
    members: list[MemberLine]
    changes: list[ChangeLine]
    terms: list[TermLine]
    notes: list[str]
    replayed_to: int
    methodology_event: int


def divisor_text(divisor: Decimal | str) -> str:
    return plain(rounded(Decimal(divisor), 24))


def _members(day: PublishedDay, report: DayReport, factor: Decimal) -> Iterable[MemberLine]:
    held = {member.security: member for member in report.constituents}
    contributions = report.contributions or [Contribution(security, ZERO, ZERO) for security in held]
    for part in sorted(contributions, key=lambda part: (-abs(part.total), part.security)):
        member = held.get(part.security)
        yield MemberLine(
            security=part.security,
            name=day.name_of(part.security),
            price=plain(rounded(member.price, 14)) if member else None,
            price_date=str(member.price_date) if member and member.price_date else None,
            currency=member.currency if member else None,
            fx=plain(member.fx) if member else None,
            weight=fixed(member.weight, 14) if member else None,
            from_price=fixed(part.price * factor, POINT_PLACES),
            from_currency=fixed(part.currency * factor, POINT_PLACES),
            points=fixed(part.total * factor, POINT_PLACES),
            events=sorted(set(member.events)) if member else [],
        )


def explain(day: PublishedDay, currency: str | None = None) -> Explanation:
    """By the facts that the currency's main level was published on."""
    current, day = day.levels, day.behind(currency)
    report = day.report(currency)
    series, notes = Series(report.currency, report.explains), [found.message for found in day.findings()]
    factor = day.splice_factor(series)
    if factor:
        notes.append(f"After a splice, the published level is the calculated one × {plain(rounded(factor, 20))}.")
    levels, previous = [], day.previous_levels
    with localcontext(EXACT):
        move = sum((part.total for part in report.contributions), ZERO) * (factor or 1)
        for level in current:
            before = previous.get(own := Series(level.currency, level.return_type))
            levels.append(
                LevelLine(
                    *own, level.level, None if before is None else shown(before, True), level.version, level.position
                )
            )
            right = day.replay.output.levels.get(own, {}).get(day.day)
            if (
                right
                and level.position != day.position
                and shown(right * (day.splice_factor(own) or 1)) != shown(level.level)
            ):
                notes.append(
                    f"By decision, the {own} level rests on other facts than these: see event {level.position}."
                )
            elif own == series and before is not None and rounded(gap := Decimal(level.level) - before - move, 8):
                notes.append(
                    f"The previous published level rests on facts that were corrected afterwards, "
                    f"which accounts for a further {fixed(gap, 6)} points."
                )
        members = list(_members(day, report, factor or Decimal(1)))
    changes = [
        ChangeLine(cause.name, cause.description, divisor_text(before), divisor_text(after), list(cause.events))
        for _, _, before, after, cause in report.divisor_changes
    ]
    changes += [
        ChangeLine(cause.name, cause.description, None, None, list(cause.events)) for cause in report.adjustments
    ]
    return Explanation(
        index=day.index.code,
        date=str(day.day),
        previous_date=str(report.previous) if report.previous else None,
        currency=report.currency,
        explains=report.explains,
        divisor=divisor_text(report.divisor) if report.divisor else None,
        move=fixed(move, POINT_PLACES),
        levels=levels,
        members=members,
        changes=changes,
        terms=[TermLine(name, value, list(events)) for name, value, events in report.terms],
        notes=notes,
        replayed_to=day.publication.replayed_to,
        methodology_event=day.market.versions.record_on(day.day).position,
    )
