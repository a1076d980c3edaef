"""The committee's other business: meetings, consultations, complaints and reviews of methodologies."""

from collections.abc import Mapping

from django.db.models import Q
from django.utils import timezone

from events import log
from events.errors import Conflict, NotAllowed, Refusal
from events.storage.locks import log_lock
from governance.models import ConflictOfInterest, Matter
from governance.schemas import MatterAttended, MatterClosed, MatterNoted, MatterOpened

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


def conflicts_on(matter: Matter) -> list[ConflictOfInterest]:
    """Those in force; or if it is closed, those that were then."""
    covering = Q(matter=matter.id) | Q(index=matter.index) if matter.index else Q(matter=matter.id)
    when = Q(ended_at=None)
    if matter.closed_at:
        when = Q(declared_at__lte=matter.closed_at) & (when | Q(ended_at__gt=matter.closed_at))
    return list(ConflictOfInterest.objects.filter(covering, when).order_by("id"))


def continue_matter(event: MatterNoted | MatterClosed, origin: log.Origin) -> None:
    with log_lock():
        matter = Matter.objects.filter(id=event.matter, closed_at=None).first()
        if matter is None:
            raise Conflict("This is closed already.")
        if isinstance(event, MatterClosed) and any(one.member == origin.actor for one in conflicts_on(matter)):
            raise NotAllowed(
                "You have declared a conflict of interest that covers this, so another member must close it."
            )
        log.append(origin, event)


def takes_attendance(matter: Matter) -> bool:
    """The minutes make it final, unless it was forgotten."""
    return matter.kind == MEETING and not (matter.closed_at and matter.members)


def record_attendance(attended: MatterAttended, origin: log.Origin) -> None:
    if not attended.members:
        raise Refusal("Choose at least one member who attended.")
    with log_lock():
        matter = Matter.objects.get(id=attended.matter)
        if not takes_attendance(matter):
            raise Conflict("Attendance is recorded for a meeting, and cannot be changed once it has its minutes.")
        if (matter.members, matter.guests) != (attended.members, attended.guests):
            log.append(origin, attended)


def report_outdated_reviews(code: str, outdated: Mapping[str, str]) -> list[Matter]:
    """Tell the committee, once, of each review that corrected inputs would no longer give and cannot run again."""
    opened = []
    for review, difference in outdated.items():
        title = f"The {review} review of {code} rests on corrected facts"
        text = f"Its inputs were corrected after it was recorded. On today's facts {difference}. The review stands."
        told = Matter.objects.filter(kind=OUTDATED_REVIEW, title=title).values_list("text", flat=True)
        if not any(earlier.startswith(text) for earlier in told):  # here, since SQLite refuses a long LIKE
            text += " The committee may order an extra review."
            opened.append(
                log.append(log.SYSTEM, MatterOpened(OUTDATED_REVIEW, title, text, timezone.now().date(), code))
            )
    return list(Matter.objects.filter(id__in=opened)) if opened else []
