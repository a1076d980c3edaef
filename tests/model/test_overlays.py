"""Leveraged overlays on a random underlying."""

from fractions import Fraction
from itertools import product
from random import Random

from tests.model.comparing import TOLERANCE, assert_same, calculated, record, seeds
from tests.model.facts import Close, History, Rate, Security
from tests.model.market import DAY, half_up
from tests.model.overlays import leveraged
from tests.model.random_indices import some
from tests.model.random_market import FIRST_DAY, between


def random_overlays(seed):
    """Every seed has a long and a short index, and one that pays to borrow, each funded and not."""
    random = Random(seed)
    history = History([FIRST_DAY + offset * DAY for offset in range(26)])
    history.rows.append(Security("U", "U", "XNYS", "USD", "US", "index"))
    close = Fraction(100)
    for day in history.days:
        if day.weekday() < 5 and (day in (history.days[0], history.days[-1]) or random.random() < 0.9):
            close = half_up(close * (Fraction("1.36") if random.random() < 0.03 else between(random, 0.95, 1.05)), 6)
            history.rows.append(Close(day, "U", close))
        for name, low in (("overnight", -0.01), ("lending", 0)):
            if day == FIRST_DAY or random.random() < 0.4:
                history.rows.append(Rate(day, name, between(random, low, 0.08)))
    for (sign, costs), funded in product(((1, {}), (-1, {}), (-1, {"borrow": "lending"})), (True, False)):
        overlay = {"type": "leveraged", "factor": sign * Fraction(random.choice(("0.5", "1", "2", "3")))} | costs
        overlay |= ({} if funded else {"funded": False}) | ({"rate": "overnight"} if random.random() < 0.9 else {})
        name = "price" if funded else "excess"
        history.indices.append(
            {
                "code": f"OVERLAY{len(history.indices)}",
                "name": "Random overlay",
                "kind": "overlay",
                "base": {"date": random.choice(history.days[:3]), "value": 1000}
                | some(random, values={f"USD/{name}": 750}),
                "currencies": ["USD"],
                "returns": [name],
                "calendar": "weekdays",
                "underlying": "U",
                "overlay": overlay,
            }
        )
    return history


@seeds(one_in=4)
def test_leveraged_overlays_match_the_model(ledger, seed):
    history = random_overlays(seed)
    record(ledger, history)
    expected = {
        rules["code"]: {(str(day), "USD", *rules["returns"]): level for day, level in leveraged(history, rules).items()}
        for rules in history.indices
    }
    assert_same(calculated(ledger, history), expected, TOLERANCE)
