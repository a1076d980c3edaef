"""The indices of one seed. MAIN is always there; the others share its members or are built on it."""

from tests.faults.simulation.market import DAYS, LISTINGS, fact
from tests.support.ledger import rules

LINE_UPS = ["MAIN"] * 4 + ["MAIN SUB"] * 3 + ["MAIN OVER", "MAIN TWIN", "MAIN TWIN MIX", "MAIN SUB OVER"]
EQUITY = ("MAIN", "TWIN", "SUB")
MEMBERS = {"MAIN": list(LISTINGS)[:5], "TWIN": ["ALDER", "BIRCH", "CEDAR", "GUM"]}
_DATES = "weigh: first Thursday, announce: second Friday, effective: second Tuesday"  # 7, 8 and 12 March


def _equity(random):
    choice = random.choice
    return {
        "returns": choice(["[price, total, net]", "[price, total, net]", "[price, net]", "[total, net]"]),
        "currencies": choice(["[USD]", "[USD]", "[USD, EUR]"]),
        "dividends": f"{{reinvest: {choice(['close', 'open'])}}}",
        "recalculation": choice([None, None, None, "{hold_above_bp: 50}"]),
    }


def _own_members(random):
    choice = random.choice
    return _equity(random) | {
        "share_changes": choice([None, "{at_once_from: 5%}"]),
        "actions": f"{{spin_off: {choice(['drop_value', 'add_child'])}, rights: {choice(['subscribe', 'keep_weight'])},"
        f" acquisition: {choice(['drop', 'issue_shares'])}}}",
    }


def _main(random):
    keys = _own_members(random) | {"reviews": f"[{{months: [3], {_DATES}}}]"}
    if random.random() < 0.7:
        keys["selection"] = "{rank: {by: float_cap, count: 5}, always: [ALDER]}"
        keys["reviews"] = f"[{{months: [3], select: first Wednesday, {_DATES}}}]"
    if random.random() < 0.5:
        keys |= {"weighting": "{scheme: equal}", "share_changes": None}
    return keys


def line_up(random):
    """Each index's methodology file, by its code."""
    codes = random.choice(LINE_UPS).split()
    last = [code for code in codes if code in EQUITY][-1]
    keys = {
        "MAIN": _main(random),
        "TWIN": _own_members(random) | {"calendar": random.choice(["NYC", "LON", "members"])},
        "SUB": _equity(random)
        | {"parent": "MAIN", "weighting": None, "selection": "{screens: [{field: sector, in: [tech]}]}"},
        "MIX": {
            "kind": "blend",
            "returns": "[net]",
            "currencies": random.choice(["[USD]", "[USD, EUR]"]),
            "components": f"[{{weight: 60%, net: MAIN/net}}, {{weight: 40%, net: {last}/net}}]",
            "reviews": f"[{{months: [3], {_DATES}}}]",
        },
        "OVER": {
            "kind": "overlay",
            "returns": "[net]",
            "underlying": f"{last}/net",
            "overlay": random.choice(["{type: decrement, percent: 5%}", "{type: leveraged, factor: 2, rate: bill}"]),
        },
    }
    return {code: rules(code, **{"calendar": "NYC", "times": "{zone: UTC}"} | keys[code]) for code in codes}


def first_members(codes):
    return [
        fact("members", date=DAYS[0], index=code, security=id_, change="add")
        for code in codes
        for id_ in MEMBERS.get(code, ())
    ]
