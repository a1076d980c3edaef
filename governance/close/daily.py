"""The close of one index."""

import datetime as dt

from events.storage.locks import named_lock
from governance.close.outcome import Outcome, logged_failure, report
from governance.close.steps.check import check
from governance.close.steps.commit import Decided, commit
from governance.close.steps.compare import compare
from governance.close.steps.decide import decide
from governance.close.steps.deliver import deliver
from governance.close.steps.replay import replay, up_to
from governance.close.steps.resume import resume


def work_out(code: str, through: dt.date | None, on_time: bool) -> Decided:
    """The steps that write nothing. With `on_time`, a day is left until its close time."""
    attempt = resume(code, through, on_time)
    draft = replay(attempt)
    comparison = compare(attempt, draft)
    evidence = check(attempt, draft, comparison)
    stop = decide(evidence)
    return Decided(attempt, up_to(stop, attempt, draft), comparison, evidence)


def close(code: str, through: dt.date | None = None, on_time: bool = False) -> Outcome:
    """One attempt. The caller holds the index's lock."""
    decided = work_out(code, through, on_time)
    [outcome] = deliver([decided.attempt], commit([decided]))
    return outcome


def close_index(code: str, through: dt.date | None = None, on_time: bool = False) -> Outcome:
    """Safe to run any number of times, in any number of processes: it publishes each day once."""
    try:
        with named_lock(f"index {code}"):
            outcome = close(code, through, on_time)
    except Exception as error:
        report([logged_failure(code, error)])
        raise
    report([outcome])
    return outcome
