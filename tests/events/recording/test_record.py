import pytest

from events import log
from tests.support.ledger import SECURITIES, closes, rules

ACTIONS = "ex_date,security,action,new,old,amount,price,other,id\n"


def test_repeats_add_nothing(ledger):
    ledger.start(prices=closes(d04=(100, 50)))
    head = log.head()
    assert "prices: 2 repeated" in ledger.start(prices=closes(d04=("100.0", "50.0000001"))).out
    assert log.head() == head


def test_one_bad_row_records_nothing_and_all_are_named(ledger):
    folder = ledger.files(securities=SECURITIES, prices=closes(d04=(100, "x"), d05=(-1, 50)))
    message = ledger.refusal("record", folder)
    assert "prices.csv, line 3, column close: 'x'" in message
    assert "prices.csv, line 4, column close: '-1' must be above zero" in message
    assert log.head().position == 0


@pytest.mark.parametrize(
    ("kind", "first", "second", "old", "new"),
    [
        ("prices", closes(d04=(100,)), closes(d04=(101,)), "100", "101"),
        (
            "shares",
            "date,security,shares\n2024-03-04,A,1000",
            "date,security,shares\n2024-03-04,A,1001",
            "1000",
            "1001",
        ),
        (
            "actions",
            ACTIONS + "2024-03-05,A,dividend,,,1.5,,,x",
            ACTIONS + "2024-03-06,A,dividend,,,2.5,,,x",
            "1.5",
            "2.5",
        ),
    ],
)
def test_a_contradiction_needs_a_correction_with_a_reason(ledger, kind, first, second, old, new):
    ledger.record(securities=SECURITIES, **{kind: first})
    before, folder = log.head().position, ledger.files(**{kind: second})
    message = ledger.refusal("record", folder)
    assert all(part in message for part in (old, new, "--correct", "line 2"))
    assert "--reason" in ledger.refusal("record", folder, "--correct")
    ledger.run("record", folder, "--correct", "--reason", "typo")
    [now], [then] = ledger.run("facts", kind).rows, ledger.run("facts", kind, "--as-known", before).rows
    assert new in now.values()
    assert old in then.values()


def test_later_rows_fill_in_what_earlier_ones_left_empty(ledger):
    ledger.record(securities=SECURITIES, shares="date,security,shares\n2024-03-04,A,1000", prices=closes(d04=(100,)))
    ledger.record(shares="date,security,iwf\n2024-03-04,A,85%", prices="date,security,close,volume\n2024-03-04,A,100,7")
    ledger.record(prices=closes(d04=(100,)))
    assert ledger.run("facts", "shares").out.splitlines()[1:] == ["2024-03-04,A,1000,0.85"]
    assert ledger.run("facts", "prices").out.splitlines()[1:] == ["2024-03-04,A,100,7"]


def test_a_withdrawn_fact_is_gone_but_was_known(ledger):
    ledger.record(securities=SECURITIES, prices=closes(d04=(100, 50)), actions=ACTIONS + "2024-03-05,A,dividend,,,2,,,")
    before = log.head().position
    ledger.run("withdraw", "actions", "2024-03-05", "A", "dividend", "--reason", "cancelled")
    ledger.run("withdraw", "prices", "2024-03-04", "B", "--reason", "did not trade")
    assert ledger.run("facts", "actions").rows == []
    assert [row["security"] for row in ledger.run("facts", "prices").rows] == ["A"]
    assert len(ledger.run("facts", "prices", "--as-known", before).rows) == 2
    assert "EX_DATE SECURITY ACTION" in ledger.refusal(
        "withdraw", "actions", "2024-03-05", "A", "dividend", "--reason", "x"
    )
    assert "not withdrawn" in ledger.refusal("withdraw", "securities", "A", "--reason", "x")


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"prices": closes(securities="Z", d04=(1,))}, "'Z' is not a recorded security"),
        ({"actions": ACTIONS + "2024-03-05,A,split,2,,,,,"}, "column old: is needed for a split"),
        ({"actions": ACTIONS + "2024-03-05,A,split,2,1,3,,,"}, "column amount: '3' is no term of a split"),
        ({"actions": ACTIONS + "2024-03-05,A,spilt,2,1,,,,"}, "must be one of split"),
        ({"actions": ACTIONS + "2024-03-05,A,split,-1.5,1,,,,"}, "above zero"),
        (
            {"actions": ACTIONS + "2024-03-05,A,dividend,,,1,,,\n2024-03-05,A,dividend,,,1,,,x"},
            "with and without an id",
        ),
        ({"shares": "date,security,iwf\n2024-03-04,A,85"}, "write 85% or 0.85"),
        ({"members": "date,index,security,change\n2024-03-04,Q,A,add", "t": rules()}, "'Q' is not an index"),
        ({"fx": "date,base,quote,rate\n2024-03-04,EUR,USD,1.1\n2024-03-04,USD,EUR,1.1"}, "contradicts its inverse"),
        ({"more": "security,name,exchange,currency\nD,Dogwood,XLON,gbp"}, "pounds or pence"),
        ({"more": "security,name,exchange,currency,date\nA,Alder,XNYS,EUR,2024-03-04"}, "a succession"),
        ({"prices": "date,security,close\n2024-02-30,A,1"}, "line 2, column date"),
    ],
)
def test_bad_input_names_its_cause(ledger, files, cause):
    assert cause in ledger.refusal("record", ledger.files(securities=SECURITIES, **files))
    assert log.head().position == 0


def test_a_dry_run_records_nothing(ledger):
    assert "prices: 2 new" in ledger.record("--dry-run", securities=SECURITIES, prices=closes(d04=(100, 50))).out
    assert log.head().position == 0


def test_facts_filters_by_security_and_date(ledger):
    ledger.record(securities=SECURITIES, prices=closes(d04=(1, 2), d05=(3, "4.000001"), d06=(5, 6)))
    found = ledger.run("facts", "prices", "--security", "B", "--from", "2024-03-05", "--to", "2024-03-05")
    assert found.out == "date,security,close,volume\n2024-03-05,B,4.000001,\n"


def test_a_close_in_the_future_gets_a_warning(ledger):
    assert "in the future" not in ledger.start(prices=closes(d04=(100, 50))).err
    assert "line 2: 2099-03-05 is in the future" in ledger.record(prices=closes("2099-03", d05=(100,))).err


def test_a_changed_methodology_is_shown_beside_the_recorded_one(ledger):
    ledger.start()
    words = ledger.refusal("record", ledger.files(t=rules(calendar="XLON")))
    assert all(part in words for part in ('calendar "XLON" contradicts', 'calendar "XNYS"', "effective: DATE"))
