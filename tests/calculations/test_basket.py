from decimal import Decimal, localcontext

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.engine.basket import _limbs, exact_sums
from events.numbers import EXACT


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 10**18 - 1), st.integers(1, 10**40)), min_size=1, max_size=40))
def test_sums_lose_no_digit_at_any_size(members):
    with localcontext(EXACT):
        limbs = _limbs([Decimal(units).scaleb(-24) for _, units in members])
    closes = np.array([[close for close, _ in members]], np.int64)
    assert exact_sums(closes, limbs) == [sum(close * units for close, units in members)]
