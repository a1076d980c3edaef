"""The smallest form of each disagreement with the model in which the product was wrong.

A has 1,000 index shares at 100 and B 2,000 at 50, so the divisor is 200.
"""

from tests.support.ledger import SHARES, closes, exactly, rules

COLUMNS = "ex_date,security,action,new,old,amount,price,other\n"
TOTAL = {"returns": "[price, total]"}
NO_COUNT_FOR_C = "date,security,shares\n2024-03-04,A,1000\n2024-03-04,B,2000"
REVIEW = "{months: [3], effective: first Wednesday}"  # 6 March
AHEAD = "{scheme: float_cap, shares_as_of: effective}"


def last(ledger, series="price"):
    return ledger.calculated("T", "--return", series)[-1]


def test_a_dividend_on_the_day_of_a_succession_counts(ledger):
    """(96,000 + 100,000 + 4,000) / 200."""
    actions = COLUMNS + "2024-03-05,A,dividend,,,4,,\n2024-03-05,A,succession,1,1,,,C"
    ledger.start(t=rules(**TOTAL), actions=actions, prices=closes(d04=(100, 50), d05=(None, 50, 96)))
    assert last(ledger, "total") == 1000


def test_a_suspended_member_that_merges_into_another_leaves_with_its_dividend(ledger):
    """As under keep_shares, A leaves at 100, which still holds the 4. No price ever falls."""
    actions = COLUMNS + "2024-03-05,A,suspension,,,,,\n2024-03-05,A,dividend,,,4,,\n2024-03-06,A,succession,2,1,,,B"
    ledger.start(t=rules(**TOTAL), actions=actions, prices=closes(d04=(100, 50), d05=(None, 50), d06=(None, 50)))
    assert last(ledger, "total") == 1000


def test_a_share_record_that_is_waiting_reaches_the_successor(ledger):
    """The update makes C's 1,000 into 1,030 and the divisor 203: (1,030 × 110 + 100,000) / 203."""
    ledger.start(
        t=rules(share_changes=f"{{at_once_from: 5%, otherwise: {REVIEW}}}"),
        shares=NO_COUNT_FOR_C + "\n2024-03-05,A,1030",
        actions=COLUMNS + "2024-03-06,A,succession,1,1,,,C",
        prices=closes(d04=(100, 50), d05=(100, 50), d06=(None, 50, 100), d07=(None, 50, 110)),
    )
    assert last(ledger) == exactly(213_300, 203)


def test_a_scheduled_update_does_not_undo_a_record_that_the_review_used_ahead(ledger):
    """The review gives A 1,030: (1,030 × 110 + 100,000) / 203."""
    ledger.start(
        t=rules(weighting=AHEAD, reviews=f"[{REVIEW}]", share_changes=f"{{at_once_from: 5%, otherwise: {REVIEW}}}"),
        shares=SHARES + "\n2024-03-07,A,1030",
        prices=closes(d04=(100, 50), d05=(100, 50), d06=(100, 50), d07=(110, 50)),
    )
    assert last(ledger) == exactly(213_300, 203)


def test_a_record_that_the_review_used_ahead_does_not_apply_again(ledger):
    """The 2,000 are 1,000 before the rights, which the index does not take up: (1,000 × 90 + 100,000) / 175."""
    ledger.start(
        t=rules(
            weighting=AHEAD,
            reviews="[{months: [3], weigh: first Tuesday, effective: first Wednesday}]",
            share_changes="{at_once_from: 5%}",
            actions="{rights: drop_value}",
        ),
        shares=SHARES + "\n2024-03-06,A,2000",
        actions=COLUMNS + "2024-03-06,A,rights,1,1,,50,",
        prices=closes(d04=(100, 50), d05=(100, 50), d06=(75, 50), d07=(90, 50)),
    )
    assert last(ledger) == exactly(190_000, 175)


def test_new_shares_of_a_successor_that_has_not_traded_get_no_dividend(ledger):
    """1 for 1 at 50 makes the divisor 250: (2,000 × 73 + 100,000 + 4 × 1,000) / 250."""
    actions = COLUMNS + "2024-03-05,A,succession,1,1,,,C\n2024-03-06,C,dividend,,,4,,\n2024-03-06,C,rights,1,1,,50,"
    ledger.start(t=rules(**TOTAL), actions=actions, prices=closes(d04=(100, 50), d05=(None, 50), d06=(None, 50, 73)))
    assert last(ledger, "total") == 1000


def test_rights_above_the_price_of_a_successor_that_has_not_traded_issue_no_shares(ledger):
    """C still has 1,000 shares at the review: (110,000 + 100,000) / 200."""
    ledger.start(
        t=rules(reviews=f"[{REVIEW}]"),
        shares=NO_COUNT_FOR_C,
        actions=COLUMNS + "2024-03-05,A,succession,1,1,,,C\n2024-03-06,C,rights,1,1,,120,",
        prices=closes(d04=(100, 50), d05=(None, 50), d06=(None, 50, 100), d07=(None, 50, 110)),
    )
    assert last(ledger) == 1050


def test_a_selected_security_that_ends_stays_out_although_it_is_listed_again(ledger):
    """Only C moves."""
    ledger.start(
        t=rules(
            selection="{screens: [{field: market_cap, min: 1}]}",
            reviews="[{months: [3], select: first Tuesday, effective: first Thursday}]",
        ),
        actions=COLUMNS + "2024-03-06,C,delisting,,,,,\n2024-03-07,C,relisting,,,,,",
        prices=closes(d04=(100, 50, 25), d05=(100, 50, 25), d06=(100, 50), d07=(100, 50, 25), d08=(100, 50, 40)),
    )
    assert last(ledger) == 1000


def test_a_member_that_merges_into_another_on_its_ex_date_leaves_with_its_dividend(ledger):
    """A leaves at 100, which still holds the 4. No price ever falls."""
    actions = COLUMNS + "2024-03-05,A,dividend,,,4,,\n2024-03-05,A,succession,2,1,,,B"
    ledger.start(t=rules(**TOTAL), actions=actions, prices=closes(d04=(100, 50), d05=(None, 50)))
    assert last(ledger, "total") == 1000


def test_one_share_of_a_successor_earns_its_part_of_the_dividend(ledger):
    """One C is half an A, and opens at 50 with a divisor of 0.1: (48 + 50 + 2) / 0.1."""
    ledger.start(
        t=rules(weighting="{scheme: price}", **TOTAL),
        actions=COLUMNS + "2024-03-05,A,dividend,,,4,,\n2024-03-05,A,succession,2,1,,,C",
        prices=closes(d04=(100, 50), d05=(None, 50, 48)),
    )
    assert last(ledger, "total") == 1000
