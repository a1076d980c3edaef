"""Work waiting for each role when the demo opens."""

import datetime as dt
from collections.abc import Callable
from decimal import Decimal

import pandas as pd

from config.demo.market import FARMING, FictionalMarket
from events.log import Origin
from events.schemas.actions import Action
from events.schemas.decisions import MemberChange
from governance.committee import business
from governance.committee.agenda import agenda, reviews_due
from governance.proposals.changes import Change, propose
from governance.schemas import MatterClosed, MatterNoted, MatterOpened
from governance.voting import vote
from indices.methodology.phrases import add_business_days, is_weekday


def missed_dividend(market: FictionalMarket) -> pd.DataFrame:
    """Recorded after its ex-date was published, so that it opens restatement cases."""
    late = {"ex_date": market.open_days["XNYS"][-15].date(), "security": market.ids[FARMING + 3], "action": "dividend"}
    return pd.DataFrame([late | {"amount": "1.75", "id": "late-notice"}])


def leave_work(market: FictionalMarket, today: dt.date, say: Callable[[str], None]) -> None:
    def soon(days: int) -> dt.date:
        return add_business_days(today, days, is_weekday)

    def by(actor: str, reason: str = "") -> Origin:
        return Origin(actor, "admin", reason)

    say("Leaving some work for each role...")
    ids = market.ids
    split = Action(ex_date=soon(6), security=ids[0], action="split", new=3, old=1)
    vote(propose(Change.of(split), by("operations", "Company filing")), "approve", "operations", by("operations-2"))
    special = Action(ex_date=soon(4), security=ids[9], action="special_dividend", amount=Decimal("2.5"))
    propose(Change.of(special), by("operations-2", "Exchange notice"))

    def swap(day: dt.date, leaves: str, joins: str) -> Change:
        changes = ((leaves, "remove"), (joins, "add"))
        return Change.of(
            *(MemberChange(date=day, index="G100", security=id_, change=change) for id_, change in changes)
        )

    decided = propose(swap(soon(9), ids[18], ids[23]), by("committee", "No longer a global business"))
    for member in ("committee-2", "committee-3"):
        vote(decided, "approve", "committee", by(member, "Agreed"))
    pending = propose(swap(soon(14), ids[30], ids[35]), by("committee-2", "Below the size minimum for a year"))
    vote(pending, "approve", "committee", by("committee-3", "The best candidate in its sector"))

    business.open_matter(MatterOpened(business.MEETING, "Index committee", agenda(today), soon(2)), by("committee"))
    for code, _ in reviews_due(today)[2:]:  # two are left to do
        opened = MatterOpened(business.METHODOLOGY_REVIEW, f"Review of {code}", "A fictional review.", soon(-30), code)
        closed = MatterClosed(business.open_matter(opened, by("committee")), "No change.")
        business.continue_matter(closed, by("committee"))
    question = "Should the cap on one member fall from 9.9% to 8%? This consultation is fictional."
    consultation = business.open_matter(
        MatterOpened("consultation", "A lower cap", question, soon(20), "GLOBAG"), by("committee")
    )
    business.continue_matter(
        MatterNoted(consultation, "A fictional fund", "In favour, with a quarter's notice."), by("committee")
    )
