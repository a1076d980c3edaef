import os
import pty
import re
import subprocess
import sys
from contextlib import suppress

from events.progress import stage, tracked, watching
from tests.support.installation import PROJECT
from tests.support.ledger import closes

# The real command, with no pause before its bars and a replay that is slow enough to be seen.
SLOWLY = """
import time
from calculations.engine.equity.calculator import EquityCalculator as Calculator
from config.cli import main
from events.toolkit import terminal
step, terminal.QUIET_SECONDS = Calculator.step, 0
Calculator.step = lambda *arguments: time.sleep(0.8) or step(*arguments)
main()
"""


def on_a_terminal(ledger, program, *arguments):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        env=ledger.environment | {"TERM": "xterm"},
        cwd=PROJECT,
        stdout=theirs,
        stderr=theirs,
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # how Linux says that the other end has closed
        while data := os.read(ours, 4096):
            shown += data
    os.close(ours)
    assert process.wait() == 0, shown
    return shown.decode()


def test_stages_nest_and_cost_nothing_unwatched():
    items = [1, 2]
    assert tracked(items, "Counting") is items
    with watching() as stages, stage("Outer"):
        seen = [[(one.name, one.count()) for one in stages] for _ in tracked(items, "Inner", "days")]
    assert seen == [[("Outer", ""), ("Inner", f"{done} of 2 days")] for done in (0, 1)]
    assert stages == []


def test_a_terminal_gets_bars_and_a_pipe_gets_none(install):
    ledger = install()
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    shown = on_a_terminal(ledger, SLOWLY, "calculate")
    assert re.search("Calculating.*0 of 1 indices", shown)
    assert re.search("Replaying T.*━", shown)
    assert re.search(r"\x1b\[2KT\b[^\x1b]*2024-03-05", shown), "the result starts on a wiped line"
    piped = subprocess.run(
        [sys.executable, "-c", f"{SLOWLY}\nimport sys; assert 'rich.live' not in sys.modules", "verify"],
        env=ledger.environment,
        cwd=PROJECT,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "\x1b" not in piped.stdout + piped.stderr
