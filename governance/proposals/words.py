"""Changes to facts, said in words."""

import datetime as dt
from collections.abc import Sequence

from events.numbers import ZERO, percent, plain
from events.schemas.actions import Action
from events.schemas.decisions import ExtraReview, Incident, MemberChange, PortfolioRow, ReviewException, Treatment
from events.schemas.payloads import Payload
from events.schemas.prices import PricesRecorded, from_millionths
from events.schemas.rows import Row, Rows, Withdrawn
from indices.schemas import Cessation, MethodologyRecord

_KINDS = {
    "methodologies": "methodology",
    "cessations": "cessation",
    "members": "membership",
    "treatments": "treatment",
    "exceptions": "review_exception",
    "extra_reviews": "extra_review",
    "portfolios": "portfolio",
    "feeds": "feed",
    "actions": "action",
    "incidents": "incident",
}


def _spaced(word: str | None) -> str:
    return (word or "").replace("_", " ")


def sentence(row: Row) -> str:
    match row:
        case Action():
            return f"{row.security} {_spaced(row.action)}, ex {row.ex_date}: {row.in_words()}"
        case MemberChange():
            terms = f" at a price of {plain(row.price)}" if row.price is not None else ""
            if row.weight:
                terms += f" with a weight of {percent(row.weight)}"
            verb = "joins" if row.change == "add" else "leaves"
            return f"{row.security} {verb} {row.index} at the open of {row.date}{terms}"
        case Treatment():
            how = f" by {_spaced(row.treatment)}" if row.treatment else ""
            if row.date:
                how += f", from {row.date}"
            return f"{row.index} applies the {_spaced(row.action)} of {row.security}, ex {row.ex_date}{how}"
        case ReviewException(change="move"):
            return f"The {row.review} review of {row.index} takes effect after the close of {row.date}"
        case ReviewException():
            return f"The {row.review} review of {row.index} {row.change}s {row.security}, whatever the rules say"
        case ExtraReview():
            members = f"selects its members on {row.select}" if row.select else "keeps its members"
            return (
                f"An extra review of {row.index} {members}, weighs them on {row.weigh or row.date} "
                f"and takes effect after the close of {row.date}"
            )
        case PortfolioRow():
            size = f"{plain(row.shares)} shares" if row.shares is not None else percent(row.weight or ZERO, 4)
            return f"{row.index} holds {row.security} after the close of {row.effective}: {size}, as of {row.day}"
        case Cessation():
            return f"{row.index} ceases after the close of {row.date}"
        case MethodologyRecord():
            return (
                f"{row.index} changes its methodology on {row.date}"
                if row.date
                else f"{row.index} starts, as {row.rules['name']}"
            )
        case Incident():
            subject = row.calendar or row.index or row.security
            return f"{subject} on {row.date}: {_spaced(row.incident)}; price source: {_spaced(row.price_source)}"
    return f"{row.KIND}: {row.describe()}"


def sentences(payloads: Sequence[Payload], most: int) -> tuple[list[str], int]:
    """The first few changes in words, and how many there are."""
    lines, count = list[str](), 0
    for payload in payloads:
        if isinstance(payload, PricesRecorded):
            count += len(payload.securities)
            pairs = zip(payload.securities[: most - len(lines)], payload.close_millionths, strict=False)
            lines += [f"{id_} closed at {plain(from_millionths(close))} on {payload.date}" for id_, close in pairs]
        elif isinstance(payload, Rows):
            count += len(payload.rows)
            prefix = "Cancel " if isinstance(payload, Withdrawn) else ""
            lines += [prefix + sentence(row) for row in payload.rows[: most - len(lines)]]
    return lines, count


def title_of(payloads: Sequence[Payload]) -> str:
    lines, count = sentences(payloads, 1)
    return lines[0][:200] + (f" (and {count - 1:,} more)" if count > 1 else "")


def kind_of(payloads: Sequence[Payload]) -> str:
    rows = [payload.rows[0] for payload in payloads if isinstance(payload, Rows)]
    if any(isinstance(row, MethodologyRecord) and row.day == dt.date.min for row in rows):
        return "launch"
    prices = any(isinstance(payload, PricesRecorded) for payload in payloads)
    kinds = {row.KIND for row in rows} - ({"incidents"} if prices else set())
    return next((name for kind, name in _KINDS.items() if kind in kinds), "correction")
