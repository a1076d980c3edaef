"""A recorded review whose inputs were corrected before it took effect: the committee may have it run again."""

from calculations.engine.state import Outdated
from events.numbers import percent, plain, rounded
from events.reading.batch import Source
from events.schemas.rows import Recorded
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.changes import drafted
from governance.proposals.register import Motion
from governance.schemas import Impact, ImpactTable, Terms
from indices.schemas import ReviewOutcome

_COLUMNS = ["security", "weight", "new weight", "index shares", "new index shares"]


def _cells(outcome: ReviewOutcome) -> dict[str, tuple[str, str]]:
    columns = zip(outcome.securities, outcome.weights, outcome.index_shares, strict=True)
    return {id_: (percent(weight, 4), plain(rounded(shares, 8))) for id_, weight, shares in columns}


def rerun_motion(outdated: Outdated) -> Motion:
    assert outdated.fresh
    outcome, rows = outdated.fresh.outcome(), []
    before, after = _cells(outdated.recorded), _cells(outcome)
    for security in sorted(before | after):
        old, new = (side.get(security, ("out", "")) for side in (before, after))
        if old != new:
            rows.append([security, old[0], new[0], old[1], new[1]])
    summary = [
        f"The inputs of the {outcome.review} review of {outcome.index} were corrected after it was recorded. "
        f"On today's facts {outdated.difference}.",
        f"The first day after the close of {outcome.effective} is held until this is decided. A rerun is announced.",
    ]
    terms = Terms(
        changes=[drafted(Source(), Recorded([outcome], replaces=True))],
        as_of=outcome.weigh,
        findings=[outdated.difference],
        review=outcome.review,
    )
    impact = Impact(summary, tables=[ImpactTable("The outcome, as recorded and if run again", _COLUMNS, rows)])
    return Motion(f"Run the {outcome.review} review of {outcome.index} again?", terms, impact, "rerun")


def was_left_to_stand(code: str, review: str, difference: str) -> bool:
    decided = Proposal.objects.filter(kind=register.REVIEW, index=code, outcome="let_stand")
    return any(
        (terms.review, terms.findings) == (review, [difference])
        for terms in (register.motion_of(proposal).terms for proposal in decided)
    )
