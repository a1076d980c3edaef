"""What clients are told when a case ends."""

import pytest

from governance.models import Announcement
from tests.support.ledger import closes


def notice(ledger, office, outcome, **files):
    ledger.start(prices=closes(d04=(100, 50, 25), d05=(110, 50, 25)))
    ledger.run("calculate")
    ledger.correct(**files)
    ledger.attempt("calculate")
    office.decide(outcome, kind="restatement")
    return Announcement.objects.get(kind="restatement").text


@pytest.mark.parametrize(("outcome", "said"), [("restate", "restated"), ("let_stand", "out"), ("splice", "out")])
def test_it_says_what_happened_and_why(ledger, office, outcome, said):
    text = notice(ledger, office, outcome, prices=closes(d05=(120,)))
    assert text.splitlines()[:2] == [
        f"For 2024-03-05, 1 published level is {said} by up to 476.19 basis points.",  # 1100 against 1050
        "The cause is the close of A on 2024-03-05 corrected from 110 to 120.",
    ]
    assert not any(word in text for word in ("would", ".csv", "Discussed", "user-"))


def test_it_does_not_tell_a_coming_decision(ledger, office):
    members = "date,index,security,change\n2024-03-05,T,B,remove\n2024-03-20,T,C,add"
    text = notice(ledger, office, "restate", members=members)
    assert text.splitlines()[1] == "The cause is a correction to the members."
    assert "2024-03-20" not in text
