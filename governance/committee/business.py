"""The committee's other business: meetings, consultations, complaints and reviews of methodologies."""

from collections.abc import Mapping

from django.utils import timezone

from events import log
from events.errors import Conflict, Refusal
from events.storage.database import log_lock
from governance.models import Matter
from governance.schemas import MatterClosed, MatterNoted, MatterOpened

MEETING, METHODOLOGY_REVIEW, OUTDATED_REVIEW = "meeting", "methodology_review", "review_doubt"
# Each kind, with what its notes and its outcome are called.
KINDS = {
    MEETING: ("Notes", "Minutes"),
    "consultation": ("Responses", "Conclusion"),
    "complaint": ("Correspondence", "Outcome"),
    METHODOLOGY_REVIEW: ("Notes", "Conclusion"),
    OUTDATED_REVIEW: ("Notes", "Conclusion"),
}


def open_matter(opened: MatterOpened, origin: log.Origin) -> int:
    if opened.kind == METHODOLOGY_REVIEW and not opened.index:
        raise Refusal("A methodology review is about one index: choose it.")
    return log.append(origin, opened)


def continue_matter(event: MatterNoted | MatterClosed, origin: log.Origin) -> None:
    with log_lock():
        if not Matter.objects.filter(id=event.matter, closed_at=None).exists():
            raise Conflict("This is closed already.")
        log.append(origin, event)


def report_outdated_reviews(code: str, outdated: Mapping[str, str]) -> list[Matter]:
    """Tell the committee, once, of each review that corrected inputs would no longer give and cannot run again."""
    opened = []
    for review, difference in outdated.items():
        title = f"The {review} review of {code} rests on corrected facts"
        text = f"Its inputs were corrected after it was recorded. On today's facts {difference}. The review stands."
        if not Matter.objects.filter(kind=OUTDATED_REVIEW, title=title, text__startswith=text).exists():
            text += " The committee may order an extra review."
            opened.append(
                log.append(log.SYSTEM, MatterOpened(OUTDATED_REVIEW, title, text, timezone.now().date(), code))
            )
    return list(Matter.objects.filter(id__in=opened)) if opened else []
