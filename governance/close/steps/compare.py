"""Setting a draft beside the record: its published levels, and its recorded reviews."""

from dataclasses import dataclass, field

from calculations.engine.mends import LATEST
from governance.close.steps.replay import Draft
from governance.close.steps.resume import Attempt
from governance.proposals.register import Motion
from governance.restatements import reruns
from governance.restatements.cases import case_motion
from governance.restatements.differences import differences
from governance.schemas import Terms


@dataclass(frozen=True)
class Comparison:
    """What should now be before the committee."""

    case: Motion | None
    reruns: dict[str, Motion]  # by review
    too_late: dict[str, str] = field(default_factory=dict)  # how each review that has taken effect would differ


def _case(attempt: Attempt, draft: Draft) -> Motion | None:
    case, start, progress = attempt.case, draft.start, attempt.progress
    may_differ = start.late or not progress.day or progress.mend < LATEST
    if attempt.is_back_history or not draft.result or not may_differ:
        return case
    found = differences(attempt.code, draft.result.output.levels, start.day, attempt.last, attempt.splices)
    if not found:
        return None
    earlier = case.terms if case else Terms()
    if earlier.differences == found:
        return case
    mends = {*attempt.splices.mends.first_days.items(), *start.facts.mends.first_days.items()}
    new_mends = (int(number) for number, day in mends if number > progress.mend and day <= attempt.last)
    terms = Terms(
        # If nothing differs any more through the earlier correction's last day, that correction is gone.
        day=earlier.day if earlier.day and found[0].date <= earlier.day else attempt.last,
        differences=found,
        causes=sorted({*earlier.causes, *(late.position for late in start.late)}),
        mends=sorted({*earlier.mends, *new_mends}),
    )
    return case_motion(attempt.rules, terms, attempt.splices)


def compare(attempt: Attempt, draft: Draft) -> Comparison:
    if not draft.result:
        return Comparison(attempt.case, attempt.reruns)
    output, too_late = draft.result.output, {}
    motions = {
        name: one for name, one in attempt.reruns.items() if (one.terms.as_of or attempt.last) <= draft.start.day
    }
    for name, outdated in output.outdated.items():
        if reruns.was_left_to_stand(attempt.code, name, outdated.difference):
            continue
        has_taken_effect = name in output.took_effect and output.took_effect[name] <= attempt.last
        if has_taken_effect or outdated.fresh is None:
            too_late[name] = outdated.difference
        else:
            motions[name] = reruns.rerun_motion(outdated)
    return Comparison(_case(attempt, draft), motions, too_late)
