"""Checking a batch, and comparing it with what is known. It needs no database."""

from collections.abc import Sequence

from events.progress import stage
from events.reading.batch import Batch
from events.recording import checks, codes, portfolios  # importing them registers their checks
from events.recording.directory import Directory
from events.recording.known import Known
from events.recording.plan import BATCH_CHECKS, OUTCOMES, Plan
from events.recording.prices import PricePlanner
from events.recording.rows import plan_rows, with_permanent_ids
from events.schemas.market import Security
from events.schemas.rows import Row


def plan_against(
    known: Known, batch: Batch, *, correct: bool = False, skip_unknown: bool = False, withdrawals: Sequence[Row] = ()
) -> Plan:
    plan = Plan(known, correct, warnings=list(batch.warnings), gone=list(withdrawals))
    plan_rows([given for given in batch.rows if isinstance(given.row, Security)], plan)
    directory = Directory(plan.outcome(Security))
    codes.warn_of_twins(directory, plan)
    plan.warnings += filter(None, map(directory.fall_back_on, batch.aliases))
    skipping = (
        {*(given.source for given in batch.rows), *(table.source for table in batch.prices)}
        if skip_unknown
        else batch.skipping
    )
    others = (given for given in batch.rows if not isinstance(given.row, Security))
    plan_rows(resolved := with_permanent_ids(others, directory, skipping, plan), plan)
    if not batch.is_planned:
        portfolios.withdraw_what_is_left_out(resolved, plan)
    checks.signs_match_currencies(batch.stated, directory, plan)
    prices = PricePlanner(batch.prices, directory, skipping, plan)
    with stage("Comparing with the log"):
        prices.compare()
    prices.warn_if_adjusted()
    prices.warn_if_in_the_future()
    if batch.expects_facts and plan.total(*OUTCOMES) == plan.total("skipped") and not plan.problems.count:
        why = "is about an unrecorded security" if plan.total("skipped") else "fails a condition or has no value"
        plan.problems.add(f"Every row {why}, so the files give nothing. If that is as expected, pass --may-be-empty.")
    for check in BATCH_CHECKS:
        check(plan)
    return plan
