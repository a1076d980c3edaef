"""What a back-test is set against: the series that is most like its own, of an index or of one security."""

import datetime as dt

from calculations.engine.replay import replay
from calculations.facts.drafted import DraftFacts
from calculations.facts.stored import StoredFacts
from calculations.reports.trial import Line
from events.errors import Refusal
from events.schemas.decisions import MemberChange
from events.schemas.rows import Recorded
from indices import published
from indices.catalogue import index_named, rules_in_force
from indices.methodology.common import Series
from indices.methodology.equity import Equity
from indices.methodology.versions import as_record


def index_benchmark(code: str, like: Line) -> Line:
    def likeness(series: Series) -> tuple[bool, bool]:
        return series.currency == like.series.currency, series.return_type == like.series.return_type

    series = max(rules_in_force(index_named(code)).series, key=likeness)
    found = published.levels(
        code, currency=series.currency, return_type=series.return_type, since=min(like.levels), until=max(like.levels)
    )
    if not (levels := published.by_series(found).get(series)):
        raise Refusal(f"{code} has no published level from {min(like.levels)} to {max(like.levels)}.")
    return Line(code, series, levels)


def _traded_days(facts: StoredFacts, security: str, like: Line) -> list[dt.date]:
    closes, first, last = facts.closes(), min(like.levels), max(like.levels)
    column = closes.traded[:, closes.column_of.get(security, -1)]
    days = (day for day, close in zip(closes.dates, column, strict=True) if close)
    return [day for day in days if first <= day <= last and day.weekday() < 5]


def security_benchmark(security: str, like: Line) -> Line:
    """As an index that holds nothing else, since bare closes would show a split as a loss, and ignore FX."""
    facts = StoredFacts()
    if not (days := _traded_days(facts, security, like)):
        raise Refusal(f"{security} has no close from {min(like.levels)} to {max(like.levels)}.")
    return_type = like.series.return_type if like.series.return_type in {"total", "net"} else "price"
    code = f"BENCHMARK-{facts.position}"
    rules = {
        "code": code,
        "name": security[:200],
        "kind": "equity",
        "base": {"date": str(days[0]), "value": "1000"},
        "currencies": [like.series.currency],
        "returns": [return_type],
        "calendar": "weekdays",
        "weighting": {"scheme": "equal"},
    }
    member = MemberChange(date=days[0], index=code, security=security, change="add")
    drafted = DraftFacts([Recorded([as_record(Equity.model_validate(rules), "")]), Recorded([member])], facts.position)
    [(series, levels)] = replay(drafted, code, days[-1]).output.levels.items()
    return Line(security, series, levels)
