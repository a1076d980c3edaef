"""Earlier releases keyed a decision's announcement by its text. Those keys are in logs, so this wording is frozen.

Nobody reads it. If it changed, an upgrade would announce again what clients have been told.
"""

from collections.abc import Sequence

from events.numbers import percent, plain
from events.schemas.decisions import ExtraReview, Incident, MemberChange, ReviewException, Treatment
from events.schemas.rows import Row
from indices.schemas import Cessation, MethodologyRecord


def _line(row: Row) -> str:
    match row:
        case MemberChange():
            terms = f" at a price of {plain(row.price)}" if row.price is not None else ""
            terms += f" with a weight of {percent(row.weight)}" if row.weight else ""
            verb = "joins" if row.change == "add" else "leaves"
            return f"{row.security} {verb} {row.index} at the open of {row.date}{terms}"
        case Treatment():
            how = f" by {row.treatment.replace('_', ' ')}" if row.treatment else ""
            how += f", from {row.date}" if row.date else ""
            return f"{row.index} applies the {row.action.replace('_', ' ')} of {row.security}, ex {row.ex_date}{how}"
        case ReviewException():
            return f"The {row.review} review of {row.index} takes effect after the close of {row.date}"
        case ExtraReview():
            members = f"selects its members on {row.select}" if row.select else "keeps its members"
            return (
                f"An extra review of {row.index} {members}, weighs them on {row.weigh or row.date} "
                f"and takes effect after the close of {row.date}"
            )
        case Cessation():
            return f"{row.index} ceases after the close of {row.date}"
        case MethodologyRecord():
            return f"{row.index} changes its methodology on {row.date}"
        case Incident():
            what = f"{row.incident}; price source: {row.price_source}".replace("_", " ")
            return f"{row.calendar or row.index or row.security} on {row.date}: {what}"
    return ""


def former_key(events: list[int], rows: Sequence[Row]) -> str:
    return f"{events} " + "\n".join(f"{_line(row)}." for row in rows)
