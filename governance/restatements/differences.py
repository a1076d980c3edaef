"""Where the corrected facts part from the published record."""

import datetime as dt
from decimal import Decimal

from calculations.reports.changes.preview import basis_points
from governance.models import StandingDifference
from governance.restatements.splices import Splices
from governance.schemas import Difference
from indices import published
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.models import shown
from indices.publishing import scaled


def size_in_bp(difference: Difference) -> Decimal | None:
    old, new = difference.published, difference.corrected
    return None if old is None or new is None else basis_points(old, new)


def _rounded(level: Decimal | None) -> str | None:
    return None if level is None else shown(level)


def differences(
    code: str, replayed: published.Levels, after: dt.date, through: dt.date, splices: Splices
) -> list[Difference]:
    """Those that no decision has seen, or none unless one of them shows at the published two decimals."""
    record = published.by_series(published.levels(code, since=after + DAY, until=through))
    standing = {
        (Series(row.currency, row.return_type), row.date): None if row.corrected is None else Decimal(row.corrected)
        for row in StandingDifference.objects.filter(index=code, date__gt=after).order_by("id")
    }
    found, shows = [], False
    for series in {*record, *replayed}:
        olds, news = record.get(series, {}), replayed.get(series, {})
        for day in (day for day in {*olds, *news} if day <= through):
            old, new = olds.get(day), scaled(news[day], splices.on(day).get(series)) if day in news else None
            known = standing.get((series, day), old)
            is_decided = known != old and _rounded(new) == _rounded(known)
            if new not in (old, known) and not is_decided:
                found.append(Difference(day, *series, old, new))
                shows = shows or _rounded(new) not in (_rounded(old), _rounded(known))
    return sorted(found, key=lambda one: (one.date, one.currency, one.return_type)) if shows else []
