from types import SimpleNamespace

from events.toolkit.panels import Link, plain_text
from governance.pages.accounts.first_steps import first_steps
from tests.support.factories import signed_in
from tests.support.ledger import MEMBERS, SECURITIES, SHARES, closes, rules


def steps(person):
    return first_steps(SimpleNamespace(user=person.user))


def ticks(person):
    return "".join("x" if row[1].text == "done" else "-" for row in steps(person).rows)


def test_the_steps_follow_the_real_state(ledger):
    olga = signed_in("operations")
    assert ticks(olga) == "--------"
    member = signed_in("committee")
    assert ticks(olga) == "x-------"
    assert "choose a quorum of 1" in steps(olga).rows[1][3]
    signed_in("committee")
    ledger.record(securities=SECURITIES, prices=closes(d04=(100, 50, 25)))
    assert ticks(member) == "xxxx----"
    ledger.record(shares=SHARES, members=MEMBERS, t=rules())
    assert ticks(member) == "xxxxxxx-"
    ledger.run("calculate")
    assert steps(member) is None


def test_operations_do_not_learn_of_the_committees_launch(ledger, office):
    ledger.record(securities=SECURITIES, shares=SHARES, prices=closes(d04=(100, 50, 25)))
    office.upload("t.yaml", rules(weighting="{scheme: equal}"))
    assert [ticks(person)[5] for person in (*office.operations[:2], office.committee[0])] == ["x", "-", "x"]


def test_a_step_is_a_link_for_those_who_may_take_it(ledger):
    def linked(person):
        rows = [row for row in steps(person).rows if isinstance(row[0], Link)]
        assert {person.get(row[0].url).status_code for row in rows} == {200}
        return [plain_text(row[0]).split()[0] for row in rows]

    assert linked(signed_in("operations", is_superuser=True)) == ["Invite", "Have", "Upload", "Upload", "Upload", "The"]
    assert linked(signed_in("committee")) == ["Have", "Design", "Vote", "The"]
