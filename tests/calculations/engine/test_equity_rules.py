"""Rules that the tiny cases leave out. A and B start at 100,000 each, on a divisor of 200."""

from decimal import Decimal

import pytest

from calculations.engine.equity import treatments
from calculations.models import DivisorChange
from calculations.reports.day import published_day
from calculations.reports.explanation import explain
from indices.catalogue import index_named
from tests.support.ledger import MEMBERS, SECURITIES, closes, exactly, rules

ACTIONS = "ex_date,security,action,new,old,amount,price,other,currency\n"
ABROAD = SECURITIES.replace("A,Alder,XNYS,USD,US", "A,Alder,XLON,GBP,GB")


def test_a_later_version_takes_effect_with_no_jump(ledger):
    later = rules(effective="2024-03-06", weighting="{scheme: equal}", returns="[price, total]")
    ledger.start(later=later, prices=closes(d04=(100, 50), d05=(300, 50), d06=(300, 50), d07=(300, 55)))
    assert ledger.calculated("T", "--return", "price") == [1000, 2000, 2000, 2100]
    assert ledger.levels("T", "--return", "total") == [2000, 2100]


def test_earlier_days_replay_under_the_earlier_rules(ledger):
    ledger.start(
        later=rules(effective="2024-03-06", actions="{spin_off: keep_weight}"),
        actions=ACTIONS + "2024-03-05,A,spin_off,1,1,,20,C,\n2024-03-06,A,spin_off,1,1,,40,C,",
        prices=closes(d04=(100, 50), d05=(80, 50), d06=(44, 50)),
    )
    assert ledger.calculated() == [1000, 1000, exactly(2000 * 44 + 100_000, 180)]


def test_a_version_may_add_a_currency_or_change_a_rate_source(ledger):
    fx = "date,base,quote,rate,source\n2024-03-04,GBP,USD,1,\n2024-03-04,GBP,USD,2,fix\n"
    fx += "2024-03-04,USD,EUR,1,\n2024-03-06,USD,EUR,0.5,"
    later = rules(effective="2024-03-05", currencies="[USD, EUR]", fx_sources="{USD: fix}")
    ledger.start(securities=ABROAD, fx=fx, later=later, prices=closes(d04=(100, 50), d05=(100, 50), d06=(110, 50)))
    assert ledger.calculated("T", "--currency", "USD") == [1000, 1000, exactly(320_000, 300)]
    assert ledger.levels("T", "--currency", "EUR") == [1000, 525]


def test_a_version_cannot_move_the_base(ledger):
    ledger.start()
    moved = rules(effective="2024-03-06", base="{date: 2024-03-04, value: 100}")
    assert "line 4: base: this must be the same" in ledger.refusal("record", ledger.files(t=moved))


def test_an_earlier_history_is_scaled_to_meet_the_base(ledger):
    early = rules(base="{date: 2024-03-06, value: 1000}", first_value_date="2024-03-04", returns="[price, total]")
    dividend = ACTIONS + "2024-03-05,A,dividend,,,50,,,"
    ledger.start(t=early, actions=dividend, prices=closes(d04=(100, 50), d05=(100, 50), d06=(150, 50), d07=(175, 50)))
    assert ledger.calculated("T", "--return", "price") == [800, 800, 1000, 1100]
    assert ledger.levels("T", "--return", "total") == [640, 800, 1000, 1100]


def test_a_sub_index_follows_its_parent_with_its_own_divisor(ledger):
    sub = rules("SUB", parent="T", weighting=None, selection="{screens: [{field: sector, in: [food]}]}")
    ledger.start(
        sub=sub,
        attributes="date,security,sector\n2024-03-04,A,food\n2024-03-04,B,oil\n2024-03-04,C,food\n2024-03-08,B,food",
        members=MEMBERS + "\n2024-03-07,T,C,add",
        actions=ACTIONS + "2024-03-06,A,split,2,1,,,,",
        prices=closes(d04=(100, 50, 25), d05=(110, 1, 25), d06=(50, 50, 25), d07=(50, 50, 30), d08=(50, 66, 30)),
    )
    assert ledger.calculated("SUB") == [1000, 1100, 1000, 1100, 1210]


def test_a_member_that_leaves_the_universe_leaves_the_same_day(ledger):
    members = MEMBERS + "\n2024-03-04,U,A,add\n2024-03-04,U,B,add\n2024-03-05,U,A,remove"
    ledger.start(
        t=rules(selection="{universe: {members_of: U}}"),
        u=rules("U"),
        members=members,
        prices=closes(d04=(100, 50), d05=(1, 55)),
    )
    assert ledger.calculated() == [1000, 1100]


def test_an_action_brought_forward_does_not_move_the_level(ledger):
    ledger.start(
        actions=ACTIONS + "2024-03-07,A,special_dividend,,,20,,,",
        treatments="index,ex_date,security,action,date\nT,2024-03-07,A,special_dividend,2024-03-05",
        prices=closes(d04=(100, 50), d05=(100, 50), d06=(100, 50), d07=(80, 59)),
    )
    assert ledger.calculated() == [1000, 1000, 1000, 1100]


def test_a_split_leaves_the_divisor_to_the_last_digit(ledger):
    ledger.start(actions=ACTIONS + "2024-03-05,A,split,7,3,,,,", prices=closes(d04=("100.01", 50), d05=(43, 50)))
    ledger.run("calculate")
    assert list(DivisorChange.objects.values_list("cause", flat=True)) == ["base"]


def test_an_opening_that_would_move_the_level_stops_publication(ledger, monkeypatch):
    monkeypatch.setitem(treatments.TREATMENTS, "split", lambda book, action: ([book.move("A", Decimal(2000))], True))
    ledger.start(actions=ACTIONS + "2024-03-05,A,split,2,1,,,,", prices=closes(d04=(100, 50), d05=(50, 50)))
    assert "Defect" in ledger.refusal("calculate")
    assert ledger.levels() == []


def test_contributions_split_price_from_currency_and_add_up(ledger):
    ledger.start(
        securities=ABROAD,
        members=MEMBERS + "\n2024-03-04,T,C,add",
        fx="date,base,quote,rate\n2024-03-04,GBP,USD,1\n2024-03-05,GBP,USD,1.05",
        actions=ACTIONS + "2024-03-05,C,bankruptcy,,,,0,,",
        prices=closes(d04=(100, 50, 50), d05=(110, 45)),
    )
    first, second = ledger.calculated()
    why = explain(published_day(index_named("T")))
    parts = {one.security: (Decimal(one.from_price), Decimal(one.from_currency)) for one in why.members}
    assert parts == {"A": (25, Decimal("13.75")), "B": (-25, 0), "C": (-500, 0)}
    assert Decimal(why.move) == second - first == Decimal("-486.25")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {"t": rules(returns="[net]"), "actions": ACTIONS + "2024-03-05,A,dividend,,,1,,,"},
            "withholding tax rate for US",
        ),
        ({"actions": ACTIONS + "2024-03-05,A,spin_off,1,1,,100,C,"}, "from 100 to 0"),
        ({"t": rules(returns="[total]"), "actions": ACTIONS + "2024-03-05,A,dividend,,,1,,,JPY"}, "JPY/USD"),
        (
            {
                "members": MEMBERS.replace("2024-03-04,T,A", "2024-03-05,T,A"),
                "prices": closes(d04=(None, 50), d05=(1, 50)),
            },
            "no close",
        ),
    ],
)
def test_a_missing_or_impossible_input_names_the_security_day_and_cause(ledger, files, words):
    ledger.start(**{"prices": closes(d04=(100, 50), d05=(100, 50))} | files)
    message = ledger.refusal("calculate")
    assert all(part in message for part in (words, "A", "2024-03-0"))
    assert ledger.levels() == []


def test_days_before_a_fault_are_still_published(ledger):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(
        prices=closes(d05=(110, 50), d06=(110, 50)), actions=ACTIONS + "2024-03-06,A,special_dividend,,,110,,,"
    )
    assert "special_dividend of A" in ledger.refusal("calculate")
    assert ledger.levels() == [1000, 1050]


def days_of(ledger):
    ledger.run("calculate")
    return [row["date"][5:] for row in ledger.run("levels", "T").rows]


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ({"calendar": "XNYS"}, ["03-28", "04-01", "04-02"]),
        ({"calendar": "TARGET"}, ["03-28", "04-02"]),
        ({"calendar": "weekdays"}, ["03-28", "03-29", "04-01", "04-02"]),
        ({"calendar": "members"}, ["03-28", "04-01", "04-02"]),
        ({"calendar": "members", "skip_when_closed": "XLON"}, ["03-28", "04-02"]),
    ],
)
def test_calendars_over_easter(ledger, keys, days):
    prices = closes(d28=(100, 50)) + "\n2024-04-02,A,100"
    ledger.start(t=rules(base="{date: 2024-03-28, value: 1000}", **keys), prices=prices)
    assert days_of(ledger) == days


def test_sessions_override_a_calendar(ledger):
    sessions = "date,calendar,status\n2024-03-05,XNYS,closed\n2024-03-06,XNYS,disrupted\n2024-03-09,XNYS,open"
    ledger.start(sessions=sessions, prices=closes(d04=(100, 50), d09=(100, 50)))
    assert days_of(ledger) == ["03-04", "03-06", "03-07", "03-08", "03-09"]


def test_past_the_end_of_a_library_calendar_is_a_message_until_sessions_are_recorded(clock, ledger):
    clock("2044-03-04 12:00")
    ledger.start(
        t=rules(calendar="XSES", base="{date: 2044-03-01, value: 1000}"),
        prices=closes("2044-03", d01=(1, 1), d03=(1, 1)),
    )
    assert "XSES is not known for 2044" in ledger.refusal("calculate")
    ledger.record(sessions="date,calendar,status\n2044-03-02,XSES,closed")
    assert days_of(ledger) == ["03-01", "03-03"]


@pytest.mark.parametrize(
    ("files", "level"),
    [
        ({"actions": ACTIONS + "2024-03-05,B,rights,1,1,,40,,\n2024-03-05,B,bankruptcy,,,,0,,"}, 500),
        ({"actions": ACTIONS + "2024-03-05,B,split,2,1,,,,\n2024-03-05,B,delisting,,,,20,,"}, 900),
        (
            {
                "t": rules(weighting="{scheme: price}"),
                "actions": ACTIONS + "2024-03-05,B,split,1,4,,,,\n2024-03-05,B,bankruptcy,,,,0,,",
            },
            exactly(2000, 3),
        ),
        (
            {
                "t": rules(share_changes="{at_once_from: 5%}"),
                "recount": "date,security,shares\n2024-03-05,B,4000",
                "removal": "date,index,security,change,price\n2024-03-05,T,B,remove,25",
            },
            750,
        ),
    ],
)
def test_a_stated_price_is_earned_on_what_was_held_overnight(ledger, files, level):
    ledger.start(prices=closes(d04=(100, 50), d05=(100,)), **files)
    assert ledger.calculated() == [1000, level]


def test_a_sub_index_adjusts_prices_at_its_parents_rates(ledger):
    ledger.start(
        t=rules(fx_sources="{USD: fix}"),
        sub=rules("SUB", parent="T"),
        fx="date,base,quote,rate,source\n2024-03-04,EUR,USD,1,fix\n2024-03-04,EUR,USD,1.1,",
        actions=ACTIONS + "2024-03-05,A,special_dividend,,,10,,,EUR",
        prices=closes(d04=(100, 50), d05=(None, 50)),
    )
    assert ledger.calculated("SUB") == [1000, 1000]


@pytest.mark.parametrize(
    ("action", "close"),
    [("rights,1,1,,50,,", 73), ("rights,1,1,,150,,", 96), ("spin_off,1,1,,50,C,", 46), ("split,2,1,,,,", 48)],
)
def test_a_dividend_that_goes_ex_on_a_holiday_makes_up_for_the_fall_in_price_whatever_follows(ledger, action, close):
    ledger.start(
        t=rules(returns="[total]", actions="{spin_off: keep_weight}"),
        sessions="date,calendar,status\n2024-03-05,XNYS,closed",
        actions=ACTIONS + f"2024-03-05,A,dividend,,,4,,,\n2024-03-06,A,{action}",
        prices=closes(d04=(100, 50), d06=(close, 50)),
    )
    assert ledger.calculated() == [1000, 1000]


@pytest.mark.parametrize(("before", "after", "lowest"), [("float_cap", "price", 970), ("price", "float_cap", 960)])
def test_a_dividend_that_waits_for_its_pay_date_keeps_its_points_when_the_scheme_changes(ledger, before, after, lowest):
    terms = {"returns": "[total]", "dividends": "{pay_date_countries: [US]}"}
    ledger.start(
        t=rules(**terms, weighting=f"{{scheme: {before}}}"),
        later=rules(**terms, weighting=f"{{scheme: {after}}}", effective="2024-03-06"),
        actions="ex_date,security,action,amount,pay_date\n2024-03-05,A,dividend,6,2024-03-07",
        prices=closes(d04=(100, 50), d05=(94, 50), d06=(94, 50), d07=(94, 50)),
    )
    assert ledger.calculated() == [1000, lowest, lowest, 1000]
