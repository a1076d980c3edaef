"""The close of one index."""

import datetime as dt

from events.storage.database import named_lock
from governance.close.outcome import Outcome
from governance.close.steps.check import check
from governance.close.steps.commit import commit
from governance.close.steps.compare import compare
from governance.close.steps.decide import decide
from governance.close.steps.deliver import deliver
from governance.close.steps.replay import replay, up_to
from governance.close.steps.resume import resume


def close(code: str, through: dt.date | None = None, on_time: bool = False) -> Outcome:
    """One attempt. The caller holds the index's lock. With `on_time`, a day is left until its close time."""
    attempt = resume(code, through, on_time)
    draft = replay(attempt)
    comparison = compare(attempt, draft)
    evidence = check(attempt, draft, comparison)
    stop = decide(evidence)
    committed = commit(attempt, up_to(stop, attempt, draft), comparison, evidence)
    return deliver(attempt, committed)


def close_index(code: str, through: dt.date | None = None, on_time: bool = False) -> Outcome:
    """Safe to run any number of times, in any number of processes: it publishes each day once."""
    with named_lock(f"index {code}"):
        return close(code, through, on_time)
