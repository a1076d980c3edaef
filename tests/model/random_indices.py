"""Random methodologies and committee decisions on a random market."""

from fractions import Fraction
from random import Random

from tests.model import levels
from tests.model.facts import Action, Decision, Treatment
from tests.model.holdings import source_of
from tests.model.market import DAY, ENDINGS, REMOVALS, Market, half_up
from tests.model.random_market import ANCHORS, EXCHANGES, FIXING, OTHERS, RandomMarket, between

NO_CHECKS = {"max_missing": "100%", "max_tax_change": "100%", "twin_days": 0} | dict.fromkeys(
    ("max_move", "max_fx_move", "max_fx_age", "max_fx_gap", "max_dividend", "max_share_change", "max_ex_date_gap"), 1000
)
TREATMENTS = {
    "spin_off": ("drop_value", "keep_weight", "add_child"),
    "rights": ("subscribe", "keep_weight", "drop_value"),
    "acquisition": ("drop", "issue_shares", "keep_shares", "keep_shares"),
}


def some(random, **options):
    """About half of the options."""
    return {key: value for key, value in options.items() if random.random() < 0.5}


def schedule(random):
    effective = f"{random.choice(('second', 'third'))} {random.choice(('Wednesday', 'Friday'))}"
    return {"months": [3, 4], "effective": effective} | some(random, on_holiday="next")


def common_rules(random, code, start, flat):
    currencies = random.sample(("USD", "EUR", "GBP", "JPY"), random.randint(1, 2))
    # The theoretical prices of a flat market are converted with the default quotes.
    sources = some(random, **dict.fromkeys(currencies[1:] if flat else currencies, "fix"))
    dividends = some(random, reinvest="open", tax_table="treaty", pay_date_countries=["KR"], tax_special=not flat)
    return {
        "code": code,
        "name": "Random index",
        "kind": "equity",
        "base": {"date": start, "value": 1000},
        "currencies": currencies,
        "fx_sources": sources,
        "returns": ["price", "total", "net"],
        "calendar": random.choice((*EXCHANGES, "weekdays", "members", "members")),
        "dividends": dividends,
        "checks": NO_CHECKS,
    } | ({"skip_when_closed": FIXING} if random.random() < 0.25 else {})


def index_rules(random, history, code, scheme, flat):
    start = random.choice(history.days[:2])
    rules = common_rules(random, code, start, flat) | {"weighting": {"scheme": scheme}}
    if random.random() < 0.25:
        rules |= {"first_value_date": start, "base": {"date": history.days[3], "value": 100}}
    elif scheme != "equal" and random.random() < 0.2:
        rules["base"] = {"date": start, "divisor": Fraction("0.7") if scheme == "price" else Fraction("123456.789")}
    if random.random() < 0.4:
        names = [f"{currency}/{name}" for currency in rules["currencies"] for name in rules["returns"]]
        names = names[1:] if "divisor" in rules["base"] else names  # the divisor settles the first
        rules["base"]["values"] = {name: between(random, 500, 3000, 2) for name in random.sample(names, 2)}
    rules["weighting"] |= some(random, shares_as_of="effective") if scheme != "price" else {}
    if scheme in ("float_cap", "market_cap"):
        rules["weighting"] |= some(random, cap={"max": Fraction("0.4")})
    rules["actions"] = some(random, **{action: random.choice(names) for action, names in TREATMENTS.items()})
    if random.random() < 0.7:
        threshold = Fraction(random.choice(("0", "0.05", "0.05")))
        rules["share_changes"] = {"at_once_from": threshold} | some(
            random, otherwise=schedule(random), iwf=schedule(random)
        )
    return rules


def review_rules(random, history, rules, universe):
    review = schedule(random) | some(random, weigh="4 business days before", needs_all_exchanges=True)
    # Weighing on a day with no level, the product keeps a member that has just been delisted.
    if not universe and random.random() < 0.6:
        return {"reviews": [review]}
    market = Market(history)
    typical = market.field(random.choice(OTHERS), "float_cap", history.days[0], rules["currencies"][0])
    screens = some(
        random,
        size={"field": "float_cap", "min": int(typical * Fraction("0.9")), "buffer": Fraction("0.2")},
        sector={"field": "sector", "in": ["farm"]},
    )
    selection = {"screens": list(screens.values()), "always": list(ANCHORS)}
    if universe:
        selection["universe"] = {"members_of": universe}
    return {"reviews": [review | {"select": "6 business days before"}], "selection": selection}


def rounded_weights(random, members):
    """As a factsheet prints them, so that they need not add up to 100%."""
    sizes = {security: random.randint(50, 100) for security in members}
    return {security: half_up(Fraction(size, sum(sizes.values())), 4) for security, size in sizes.items()}


def decisions(random, history, rules):
    code, start = rules["code"], rules.get("first_value_date", rules["base"]["date"])
    if "universe" in rules.get("selection", {}):
        return
    if "selection" not in rules or random.random() < 0.5:
        members = (*ANCHORS, *random.sample(OTHERS, 2))
        ended = {row.security for row in history.of(Action) if row.action in ENDINGS and row.ex_date <= start}
        is_stated = random.random() < 0.3 and rules["weighting"]["scheme"] != "price" and ended.isdisjoint(members)
        weights = rounded_weights(random, members) if is_stated else {}
        yield from (Decision(start, code, security, "add", weight=weights.get(security)) for security in members)
    busy = [action.ex_date for action in history.of(Action) if action.ex_date > history.days[3]]
    market = Market(history)
    for security in OTHERS:
        last = start
        for day in sorted(random.choices(busy, k=5)):
            if day - last < 7 * DAY:  # two decisions on one security do not reach the same open
                continue
            last = day
            if random.random() < 0.5:
                is_weighted = rules["weighting"]["scheme"] != "price" and random.random() < 0.5
                yield Decision(day, code, security, "add", weight=between(random, 0.02, 0.15) if is_weighted else None)
            else:
                price = round(market.price(security, day) * between(random, 0, 1.2), 4)
                # The product takes the loss on the shares after a record of the same opening; the rules, before it.
                is_stated = random.random() < 0.6
                yield Decision(day, code, security, "remove", price=price if is_stated else None)


def treatments(random, history, code):
    for action in history.of(Action):
        if action.action in REMOVALS and action.ex_date > history.days[10] and random.random() < 0.25:
            yield Treatment(code, *action[:3], "drop", action.ex_date - random.randint(1, 5) * DAY)
        elif action.action in TREATMENTS and random.random() < 0.25:
            yield Treatment(code, *action[:3], random.choice(TREATMENTS[action.action]))


def random_history(seed, length=None, flat=False):
    """An index of each scheme, one that selects from another's members, and a sub-index."""
    random = Random(seed)
    history = RandomMarket(random, length or random.randint(40, 70), flat).history
    for scheme in ["float_cap", "market_cap", "equal", "price"]:
        rules = index_rules(random, history, scheme.split("_")[0].upper(), scheme, flat)
        history.indices.append(rules | (review_rules(random, history, rules, None) if random.random() < 0.5 else {}))
    parent, universe = random.choices(history.indices, k=2)
    rules = index_rules(random, history, "PICKED", random.choice(("float_cap", "equal")), flat)
    rules.pop("first_value_date", None)
    rules["base"] = {"date": history.days[3], "value": 1000}
    history.indices.append(rules | review_rules(random, history, rules, universe["code"]))
    for rules in history.indices:
        history.rows += [*decisions(random, history, rules), *treatments(random, history, rules["code"])]
    void = [row for index in levels.run(history).values() for row in index.void]
    history.rows = [row for row in history.rows if row not in void]
    screens = [{"field": "sector", "in": ["farm"]}]
    sub_index = common_rules(random, "SUB", history.days[3], flat)
    # The rules do not say whose source converts a price adjustment, if the two differ.
    sub_index["fx_sources"][sub_index["currencies"][0]] = source_of(parent)
    sub_index["fx_sources"] = {currency: source for currency, source in sub_index["fx_sources"].items() if source}
    history.indices.append(sub_index | {"parent": parent["code"], "selection": {"screens": screens}})
    return history
