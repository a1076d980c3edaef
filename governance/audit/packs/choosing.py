"""The decisions and approvals that a pack keeps, and the events of one that starts from the first day."""

import datetime as dt

from django.db.models import Q

from calculations.facts.late import ABOUT_AN_INDEX
from calculations.replays.resuming import progress_of
from events import log
from events.models import Event, Mention
from events.schemas.market import CheckPrice
from events.schemas.payloads import decode
from events.storage.bulk import chunks
from governance.audit.packs.layout import Period
from governance.models import Proposal, Vote
from governance.schemas import HoldReleased, ProposalOpened, ProposalRevised, RestatementSettled
from indices.catalogue import versions_of
from indices.methodology.phrases import DAY

_DAILY = {"prices", "fx", "settlements", "rates"}  # the only kinds that never bear on an earlier date
_MOST_OTHER_DAYS = 30


def _bears_on(settled: RestatementSettled, period: Period) -> bool:
    is_spliced = settled.splice_after is not None and settled.splice_after < period.until
    return is_spliced or any(period.has(difference.date) for difference in settled.standing)


def decisions(period: Period, since: dt.date) -> set[int]:
    """The holds released from `since` on, and the cases that spliced the period's levels or let them stand."""
    named = Mention.objects.filter(role="index", name__in=[period.code, *progress_of(period.code).components])
    about_them = Event.objects.filter(position__in=named.values("position"))
    released = about_them.filter(type=HoldReleased.TYPE, date__range=(since, period.until))
    cases = log.read(about_them.filter(type=RestatementSettled.TYPE))
    settled = {entry.position for entry in cases if _bears_on(decode(entry), period)}
    return settled.union(released.values_list("position", flat=True))


def with_approvals(positions: set[int]) -> set[int]:
    """These events, with the proposals and votes that authorised any of them."""
    found = set(positions)
    for some in chunks(positions):
        approvals = Proposal.objects.filter(closed_by__in=Event.objects.filter(position__in=some).values("cause"))
        votes = Vote.objects.filter(proposal__in=approvals.values("id")).values_list("id", "set_aside_by")
        found |= {at for row in (*approvals.values_list("id", "revision", "closed_by"), *votes) for at in row if at}
    return found


def long_cases(positions: set[int], period: Period) -> set[int]:
    """Those that list a case's differences on many days outside the period, and so would grow with the history."""
    types = [ProposalOpened.TYPE, ProposalRevised.TYPE, RestatementSettled.TYPE]
    found = set()
    for some in chunks(positions):
        for entry in log.read(Event.objects.filter(position__in=some, type__in=types)):
            case = decode(entry)
            differences = case.standing if isinstance(case, RestatementSettled) else case.terms.differences
            if len({one.date for one in differences if not period.has(one.date)}) > _MOST_OTHER_DAYS:
                found.add(entry.position)
    return found


def whole_history(period: Period, publications: set[int]) -> set[int]:
    """The positions of all that a replay from the first day needs, and of the approvals behind it."""
    code, progress = period.code, progress_of(period.code)
    named = Mention.objects.filter(role="index", name__in=[code, *progress.components]).values("position")
    reach = max(period.until, versions_of(code).first.base.date) + 31 * DAY
    wanted = Q(type="levels.published", position__in=named) & ~Q(position__in=named.filter(name=code))
    wanted |= Q(
        type__in=["hold.released", "restatement.settled", "levels.published"], position__in=named, cause__isnull=False
    )
    for kind in set(progress.kinds) - {CheckPrice.KIND}:
        own = Q(type__in=[f"{kind}.recorded", f"{kind}.withdrawn"])
        wanted |= own & (
            Q(date__lte=reach) if kind in _DAILY else Q(position__in=named) if kind in ABOUT_AN_INDEX else Q()
        )
    found = Event.objects.filter(wanted | Q(type="calendars.recorded"))
    return with_approvals(publications | set(found.values_list("position", flat=True)))
