"""Setting a draft beside the published record."""

from governance.close.steps.replay import Draft
from governance.close.steps.resume import Attempt
from governance.proposals.register import Motion
from governance.restatements.cases import case_motion
from governance.restatements.differences import differences
from governance.schemas import Terms


def compare(attempt: Attempt, draft: Draft) -> Motion | None:
    """The restatement case as it should now stand, if there should be one."""
    case, start = attempt.case, draft.start
    may_differ = start.late or not attempt.progress.day
    if attempt.is_back_history or not draft.result or not may_differ:
        return case
    found = differences(attempt.code, draft.result.output.levels, start.day, attempt.last, attempt.splices)
    if not found:
        return None
    earlier = case.terms if case else Terms()
    if earlier.differences == found:
        return case
    causes = [*earlier.causes, *(late.position for late in start.late)]
    # If nothing differs any more through the earlier correction's last day, that correction is gone.
    last_before = earlier.day if earlier.day and found[0].date <= earlier.day else attempt.last
    return case_motion(attempt.rules, found, causes, last_before, attempt.splices)
