"""What a back-test leaves out without being at fault. In a notebook nobody would notice."""

from collections.abc import Iterator

from calculations.engine.equity.calculator import EquityCalculator
from calculations.engine.facts import MemoryFacts
from calculations.engine.replay import Replay
from events.numbers import counted
from events.reading.batch import SHOWN
from events.recording.plan import Plan
from events.schemas.decisions import MemberChange
from events.schemas.market import Security


def skipped(plan: Plan) -> Iterator[str]:
    for kind, counts in plan.counts.items():
        if counts["skipped"]:
            yield f"{kind}: {counted(counts['skipped'], 'row')} skipped, about securities that are not in securities"


def unpriced_at_the_start(facts: MemoryFacts, replay: Replay) -> Iterator[str]:
    """Rules pass over a security that has no close yet. One that is named as a member is refused instead."""
    market = replay.calculator.market
    if not isinstance(replay.calculator, EquityCalculator) or facts.rows(MemberChange).where("index", market.code):
        return
    first = replay.days[0]
    stocks = sorted({row.security for row in facts.rows(Security) if not row.follows})
    if late := [security for security in stocks if not market.prices.last_close(security, first)]:
        named = ", ".join(late[:SHOWN]) + (f" and {len(late) - SHOWN:,} more" if len(late) > SHOWN else "")
        yield f"{market.code} starts on {first} without those that have no close by then: {named}"
