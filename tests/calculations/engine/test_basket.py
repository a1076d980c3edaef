from decimal import Decimal, localcontext

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.engine.sums import exact_sums, limbs_of
from events.numbers import EXACT
from tests.support.ledger import closes, exactly, rules


@settings(derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 10**18 - 1), st.integers(1, 10**40) | st.integers(1, 2**64)), min_size=1, max_size=40
    ),
    st.sampled_from([1, 3, 600]),
)
def test_sums_lose_no_digit_at_any_size(members, days):
    with localcontext(EXACT):
        limbs = limbs_of([Decimal(units).scaleb(-24) for _, units in members], 24)
    millionths = np.array([[close for close, _ in members]] * days, np.int64)
    starts = sorted({0, len(members) // 2})
    groups = map(slice, starts, [*starts[1:], None])
    assert exact_sums(millionths, limbs, starts).tolist() == [
        [sum(close * units for close, units in members[own])] * days for own in groups
    ]


def test_one_members_shares_may_gain_decimals_and_digits(ledger):
    ids = "ABCDEFGH"
    ledger.start(
        securities="security,name,exchange,currency\n" + "\n".join(f"{id_},x,XNYS,USD" for id_ in ids),
        shares="date,security,shares\n" + "\n".join(f"2024-03-01,{id_},1000" for id_ in ids),
        members=None,
        t=rules(weighting="{scheme: market_cap}", checks="{max_move: 200%}"),
        actions="ex_date,security,action,new,old\n2024-03-05,A,split,1,16\n2024-03-06,B,split,100000,1",
        prices=closes(securities=ids, d04=[10] * 8, d05=[176, *[10] * 7], d06=[176, "0.0002", *[10] * 6]),
    )
    assert ledger.calculated() == [1000, exactly(81_000, 80), exactly(91_000, 80)]
