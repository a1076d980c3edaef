"""Facts in words, and announcements that outlive a change of wording."""

import datetime as dt
import hashlib
from decimal import Decimal
from pathlib import Path

import pytest

from events import log
from events.schemas import decisions, market
from events.schemas.feeds import Feed
from events.schemas.rows import KINDS
from events.tables import facts
from governance.announcements.releasing import release
from governance.close.scheduler import sweep_once
from governance.models import Announcement, Proposal
from governance.proposals.words import sentence
from governance.schemas import AnnouncementDrafted
from indices.schemas import CalendarYear
from tests.support.factories import signed_in
from tests.support.ledger import closes, rules

DAY = dt.date(2024, 3, 5)
SAID = {
    "A is Acme, listed on XNYS in USD (ISIN US1), from 2024-03-05": market.Security(
        security="A", name="Acme", exchange="XNYS", currency="USD", isin="US1", date=DAY
    ),
    "A second source has A closing at 9.5 on 2024-03-05": market.CheckPrice(
        date=DAY, security="A", close=Decimal("9.50")
    ),
    "1 EUR is 1.08 USD one month forward, on 2024-03-05, according to WM": market.FxQuote(
        date=DAY, base="EUR", quote="USD", rate=Decimal("1.08"), source="WM", tenor="1M"
    ),
    "A has 1,200 shares and a free float of 85.125% from 2024-03-05": market.ShareRecord(
        date=DAY, security="A", shares=1200, iwf=Decimal("0.85125")
    ),
    "The sub industry of A is Banks from 2024-03-05": market.Attribute(
        date=DAY, security="A", name="sub_industry", value="Banks"
    ),
    "Dividends from US are taxed at 30% from 2024-03-05": market.TaxRate(date=DAY, country="US", rate=Decimal("0.3")),
    "XLON fails to open on 2024-03-05": market.Session(date=DAY, calendar="XLON", status="failed"),
    "The 2024-06 contract of CL settled at -3 on 2024-03-05": market.Settlement(
        date=DAY, commodity="CL", contract="2024-06", price=Decimal(-3)
    ),
    "CL has a production weight of 7 for 2024": market.Production(year=2024, commodity="CL", weight=Decimal(7)),
    "The interest rate SOFR is 5.3% a year on 2024-03-05": market.InterestRate(
        date=DAY, name="SOFR", rate=Decimal("0.053")
    ),
    "In 2024, XLON is closed on 1 weekday": CalendarYear(calendar="XLON", year=2024, library="", closed=[DAY], open=[]),
    "The files of the feed eod arrive in its inbox, and are due by 18:00 UTC": Feed(
        name="eod", settings={"expected": {"by": "18:00"}}, text=""
    ),
    "XLON closes early on 2024-03-05; price source: the last trade": decisions.Incident(
        date=DAY, calendar="XLON", incident="early_close", price_source="last_trade"
    ),
    "T applies the spin-off of A, ex 2024-03-05 by adding the new company": decisions.Treatment(
        index="T", ex_date=DAY, security="A", action="spin_off", treatment="add_child"
    ),
}


@pytest.mark.parametrize("words", SAID)
def test_a_fact_is_said_in_words(words):
    assert sentence(SAID[words]) == words


def test_a_new_kind_of_fact_needs_its_sentence():
    elsewhere = {
        "actions",
        "members",
        "exceptions",
        "extra_reviews",
        "portfolios",
        "methodologies",
        "cessations",
        "reviews",
    }
    assert set(KINDS) - {"prices"} == {row.KIND for row in SAID.values()} | elsewhere


@pytest.mark.parametrize("is_released", [False, True])
def test_an_upgrade_leaves_alone_what_was_announced_in_other_words(clock, ledger, office, is_released):
    clock("2024-03-04 23:00")
    ledger.start(t=rules(), prices=closes(d04=(100, 50, 25)))
    ledger.run("calculate")
    ledger.record(
        actions="ex_date,security,action,new,old,price\n2024-06-03,A,rights,1,4,40",
        treatments="index,ex_date,security,action,treatment\nT,2024-06-03,A,rights,keep_weight",
    )
    [treatment] = facts.recorded(decisions.Treatment)
    text, events = "T applies the rights of A, ex 2024-06-03 by keep weight.", [treatment.position]
    key = hashlib.sha256(f"{events} {text}".encode()).hexdigest()[:24]
    later = dt.datetime(2024, 5, 1, tzinfo=dt.UTC)
    old = log.append(log.SYSTEM, AnnouncementDrafted("T", key, "treatments", "Old", text, later, treatment.day, events))
    if is_released:
        release("T", Announcement.objects.all())
    clock("2024-03-05 23:00")
    ledger.record(more=closes(d05=(100, 50, 25)))
    sweep_once()
    assert list(Announcement.objects.values_list("id", "status")) == [(old, "released" if is_released else "embargoed")]


def test_the_proposals_of_a_released_log_read_in_todays_words(ledger):
    ledger.run("restore_log", Path(__file__).parents[1] / "formats" / "version-1.jsonl")
    auditor = signed_in("auditor")
    pages = "".join(auditor.get(f"/admin/proposals/{one.id}/").text for one in Proposal.objects.all())
    assert "XLON is disrupted on 2024-06-03" in pages
    assert "the close of A on 2024-03-05 corrected from 110 to 120" in pages
    assert [name for name in ("sessions: date", "ex_date", "prices.recorded", "keep_weight") if name in pages] == []
