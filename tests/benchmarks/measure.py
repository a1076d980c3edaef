import os
import subprocess
import sys
import time
from typing import NamedTuple

# A small parent, since a child's peak memory counts that of the process it was forked from.
_LAUNCHER = "import os, subprocess, sys; "
_LAUNCHER += "_, status, use = os.wait4(subprocess.Popen(sys.argv[1:], stdout=2).pid, 0); print(status, use.ru_maxrss)"


class Row(NamedTuple):
    what: str
    measured: str
    target: str
    is_met: bool | None

    def __str__(self):
        verdict = {True: "met", False: "MISSED", None: ""}[self.is_met]
        return f"{self.what:<46}{self.measured:<44}{self.target:<28}{verdict}"


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def best_of(count, work):
    """The least time of several runs, which is the one least disturbed, and the last result."""
    times = []
    for _ in range(count):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(*jobs, rounds=5):
    """Each job's quickest result, which starts with its seconds. They take turns, since a machine's speed drifts."""
    results = [[job() for job in jobs] for _ in range(rounds)]
    return [min(own, key=lambda result: result[0]) for own in zip(*results, strict=True)]


def cost_of(ledger, *arguments):
    """A whole command, start-up included."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, ledger.project / "manage.py", *arguments]
    seconds, done = best_of(1, lambda: subprocess.run(command, env=ledger.environment, capture_output=True, text=True))
    status, peak = map(int, done.stdout.split())
    assert os.waitstatus_to_exitcode(status) == 0, done.stderr[-2000:]
    return Cost(seconds, peak / 1024)
