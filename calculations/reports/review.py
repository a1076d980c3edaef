"""What a review did, and why."""

from calculations.reports.day import current_day
from calculations.reports.review_table import ReviewReport
from events.errors import Refusal
from events.schemas.rows import KEY_SEPARATOR
from events.tables import facts
from indices.models import Index
from indices.schemas import ReviewOutcome


def review_report(index: Index, review: str | None = None) -> ReviewReport:
    """A review by its month (default: the latest). One that is weighed but not yet recorded is shown as it stands."""
    if index.published_through:
        for name, weighed in reversed(current_day(index).replay.output.reviews.items()):
            if review in {None, name}:
                return ReviewReport(weighed.outcome())
    if review:
        found = list(facts.with_keys(ReviewOutcome, [KEY_SEPARATOR.join((index.code, review))]).values())
    else:
        found = facts.recorded(ReviewOutcome, subject=index.code)
    if not found:
        raise Refusal(
            f"{index.code} has no weighed review{f' of {review}' if review else ''}. `schedule` lists the dates."
        )
    return ReviewReport(found[-1])
