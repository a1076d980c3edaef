"""The checks on securities' facts. A close, `record` and previews all use this table: a new check is a line in it."""

from collections.abc import Callable, Iterator

from calculations.engine.checks.actions import ex_date_closes, exchange_ratios, large_dividends, twins
from calculations.engine.checks.closes import closes_on_shut_days, price_moves, second_source
from calculations.engine.checks.findings import Finding
from calculations.engine.checks.records import share_jumps, tax_jumps
from calculations.engine.checks.scope import Scope

CHECKS: tuple[Callable[[Scope], Iterator[Finding]], ...] = (
    price_moves,
    closes_on_shut_days,
    second_source,
    large_dividends,
    twins,
    ex_date_closes,
    exchange_ratios,
    share_jumps,
    tax_jumps,
)


def check_securities(scope: Scope) -> Iterator[Finding]:
    if scope.securities and scope.days:
        for check in CHECKS:
            yield from check(scope)
