"""The histories of a default run must reach each rule, or agreeing with the model would say nothing about it."""

from tests.model import levels
from tests.model.comparing import DEFAULT_SEEDS
from tests.model.market import DAY
from tests.model.random_indices import random_history


def of_an_action(index, day, action, treatment):
    """What a member's action exercises."""
    market, kind, security = index.market, action.action, action.security
    same_day = [other for other, _ in day.met if other[:2] == action[:2] and other != action]
    beside = {other.action for other in same_day}
    is_unpriced, is_succession = action in market.unpriced, kind == "succession"
    is_converted = is_succession and market.currency(security) != market.currency(action.other)
    is_kept = kind == "acquisition" and treatment == "keep_shares" and action.new
    return {
        "old bonuses that add up": action.basis and kind == "bonus" and any(a[2] == kind and a.basis for a in same_day),
        "an amount on the old basis": action.basis and action.amount,
        "a ratio on the old basis": action.basis and action.new and kind not in ("split", "bonus"),
        "a decimal ratio": not action.basis and action.new and (action.new % 1 or action.old % 1),
        "an unpriced child that joins": is_unpriced and treatment == "add_child",
        "an unpriced child that does not join": is_unpriced and treatment != "add_child",
        "a succession into another currency": is_converted and treatment == "succeed",
        "a succession into a member": is_succession and treatment == "keep_shares",
        "kept shares of a member": is_kept and action.other in day.reviewed,
        "kept shares of an outsider": is_kept and action.other not in day.reviewed,
        "a taxed special dividend": kind == "special_dividend" and index.rules["dividends"].get("tax_special"),
        "a dividend beside rights": kind == "dividend" and "rights" in beside,
        "a dividend while suspended": kind == "dividend" and market.is_suspended(security, action.ex_date),
    }


def of_an_index(index):
    market, days = index.market, index.days
    relistings = [action for action in market.actions if action.action == "relisting"]
    return {
        "a relisted member": any(a.security in day.held for a in relistings for day in days if day.date > a.ex_date),
        "a member priced in fils": any(market.currency(security) == "KWF" for security in days[0].held),
        "base values": "values" in index.rules["base"],
        "share records used ahead": any(row.date < days[-1].date - 7 * DAY for row in index.foreseen),
        "a review put off by a failed session": any(day < days[-1].date - 7 * DAY for day in index.postponed),
        "stated weights that miss 100%": index.stated and sum(index.stated.values()) != 1,
    }


def exercised(seed):
    for index in levels.run(random_history(seed)).values():
        yield of_an_index(index)
        yield from (of_an_action(index, day, *met) for day in index.days for met in day.met)


def test_the_default_seeds_exercise_each_rule():
    found = [rules for seed in DEFAULT_SEEDS for rules in exercised(seed)]
    named = {name for rules in found for name in rules}
    assert named - {name for rules in found for name, is_met in rules.items() if is_met} == set()
