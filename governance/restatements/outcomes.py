"""What each outcome of an open case would do to its index's levels, and why one is suggested."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from calculations.reports.changes.preview import basis_points
from events.numbers import ZERO, counted, fixed
from governance.models import StandingDifference
from governance.proposals.register import Motion
from governance.restatements.cases import effects_of, suggestion
from governance.restatements.differences import size_in_bp
from governance.restatements.splices import LOOK_BACK
from governance.schemas import Difference, Terms
from indices import published
from indices.catalogue import index_named, rules_in_force
from indices.methodology.common import Series
from indices.models import shown


class _Gap(NamedTuple):
    day: dt.date
    published: Decimal
    corrected: Decimal

    def shows(self) -> bool:
        return shown(self.published) != shown(self.corrected)


def _series(one: Difference) -> Series:
    return Series(one.currency, one.return_type)


def _size(one: Difference) -> Decimal:
    return abs(size_in_bp(one) or ZERO)


def _record(code: str, series: Series, since: dt.date, until: dt.date) -> Mapping[dt.date, Decimal]:
    return published.by_series(published.levels(code, **series._asdict(), since=since, until=until)).get(series, {})


def _gap(code: str, terms: Terms, series: Series, day: dt.date) -> _Gap | None:
    """On the last day up to this one that has both levels. A difference that was left to stand earlier counts too."""
    record = _record(code, series, day - LOOK_BACK, day)
    standing = StandingDifference.objects.filter(index=code, **series._asdict(), date__gte=day - LOOK_BACK)
    corrected: dict[dt.date, Decimal | None] = dict(record)
    corrected |= {one.date: Decimal(one.corrected) if one.corrected else None for one in standing.order_by("id")}
    corrected |= {one.date: one.corrected for one in terms.differences if _series(one) == series}
    both = (_Gap(date, level, right) for date, level in record.items() if level and (right := corrected[date]))
    return max(both, default=None)


def _restate(terms: Terms, worst: Difference) -> str:
    text = f"This would {effects_of(terms.differences)}."
    if worst.published is not None and worst.corrected is not None:
        text += (
            f" The largest change is to {_series(worst)} on {worst.date}, "
            f"from {shown(worst.published)} to {shown(worst.corrected)}."
        )
    return f"{text} Earlier versions stay readable, and new days follow on with no step."


def _let_stand(series: Series, gap: _Gap | None) -> str:
    text = "No published level changes. New days use the corrected facts"
    if not gap or not gap.shows():
        return f"{text}. By the end of this period {series} is right again, so it makes no step."
    step = basis_points(gap.published, gap.corrected)
    return (
        f"{text}, so {series} steps {'up' if step > 0 else 'down'} once, by {fixed(abs(step), 2)} basis points: "
        f"after {gap.day} it goes on from {shown(gap.corrected)}, and not from the published {shown(gap.published)}."
    )


def _splice(series: Series, gap: _Gap | None) -> str:
    if gap is None:
        return f"No published level of {series} from before the correction is left to splice onto."
    text = f"Levels through {gap.day} stand, and later ones chain the correct returns onto that day's level."
    if not gap.shows():
        return f"{text} That of {series}, {shown(gap.published)}, is right, so no lasting difference is left."
    lasting = basis_points(gap.corrected, gap.published)
    return (
        f"{text} {series} goes on from {shown(gap.published)} with no step, and stays {fixed(abs(lasting), 2)} basis "
        f"points {'above' if lasting > 0 else 'below'} its corrected level for good. "
        "Any that are already published for later days are restated to match."
    )


def outcomes(code: str, terms: Terms) -> dict[str, str]:
    """By choice. The figures are those of the series that differs most."""
    worst, last = max(terms.differences, key=_size), terms.differences[-1].date
    series, last_before = _series(worst), terms.day or last
    return {
        "restate": _restate(terms, worst),
        "let_stand": _let_stand(series, _gap(code, terms, series, max(last_before, last))),
        "splice": _splice(series, _gap(code, terms, series, last_before)),
    }


def why_suggested(code: str, case: Motion) -> str:
    rules, found = rules_in_force(index_named(code)), case.terms.differences
    last = max(case.terms.day or dt.date.min, found[-1].date)
    age, most = len(_record(code, _series(found[0]), found[0].date, last)), rules.recalculation.restate_within_days
    said = "Restating" if case.suggested == "restate" else "Letting it stand"
    if suggestion(rules, age) != case.suggested:
        return f"{said} was suggested by the methodology as it was when this case was last worked out."
    if not most:
        return f"{said} is suggested, because the methodology of {code} sets no period in which levels are restated."
    return (
        f"{said} is suggested, because the correction reaches back {counted(age, 'published day')}, "
        f"and the methodology of {code} restates those that reach back no more than {most}."
    )


def chart_in_bp(case: Motion) -> tuple[list[str], dict[str, list[str | None]]]:
    """Corrected against published, for each series that differs. The dates are thinned, but keep the worst."""
    by_series: dict[str, dict[str, Difference]] = {}
    for one in case.terms.differences:
        by_series.setdefault(str(_series(one)), {})[str(one.date)] = one
    dates = sorted({*case.impact.dates, *(str(max(own.values(), key=_size).date) for own in by_series.values())})

    def point(one: Difference | None) -> str | None:
        size = size_in_bp(one) if one else ZERO
        return None if size is None else fixed(size, 2)

    alike: dict[tuple[str | None, ...], list[str]] = {}  # they share a line, or one would hide the other
    for name, own in by_series.items():
        alike.setdefault(tuple(point(own.get(date)) for date in dates), []).append(name)
    return dates, {", ".join(names): list(points) for points, names in alike.items()}
