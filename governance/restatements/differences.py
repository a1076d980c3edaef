"""Where the corrected facts part from the published record."""

import datetime as dt
import json
from decimal import Decimal

from calculations.previews import basis_points
from events.statements import compiled
from governance.close.publication import scaled
from governance.models import Splice, StandingDifference
from governance.schemas import Difference
from indices import published
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.models import shown

_splices = compiled(lambda code: Splice.objects.filter(index=code).order_by("-id"))


class Splices:
    """After a splice, each series is published as its calculated level times a factor."""

    def __init__(self, code: str) -> None:
        self._found = [
            (
                splice.after,
                {Series(*name.split("/")): Decimal(factor) for name, factor in json.loads(splice.factors).items()},
            )
            for splice in _splices(code)
        ]

    def on(self, day: dt.date) -> dict[Series, Decimal]:
        return next((factors for after, factors in self._found if after < day), {})


def size_in_bp(difference: Difference) -> Decimal | None:
    old, new = difference.published, difference.corrected
    return None if old is None or new is None else basis_points(old, new)


def _rounded(level: Decimal | None) -> str | None:
    return None if level is None else shown(level)


def differences(code: str, replayed: published.Levels, after: dt.date, through: dt.date) -> list[Difference]:
    """Those that no decision has seen, or none unless one of them shows at the published two decimals."""
    record, splices = published.by_series(published.levels(code, since=after + DAY, until=through)), Splices(code)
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
            if new not in (old, known):
                found.append(Difference(day, *series, old, new))
                shows = shows or _rounded(new) not in (_rounded(old), _rounded(known))
    return sorted(found, key=lambda one: (one.date, one.currency, one.return_type)) if shows else []
