"""Writes a log that holds every event type, for a new format version: see docs/development.md.

Run as `pytest tests/formats/make_log.py`. The logs of released versions are never made again.
"""

from pathlib import Path

from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from events.archive import FORMAT
from events.log import SYSTEM, Origin, append
from events.models import Event
from events.schemas.access import PasswordLinkShown, QuorumSet
from events.schemas.payloads import SCHEMAS
from events.schemas.prices import PACKED_FROM
from events.schemas.rows import KINDS, Withdrawn
from events.tables.facts import recorded
from governance import conflicts
from governance.accounts import spreadsheets
from governance.close.scheduler import sweep_once
from governance.designs import drafts
from governance.designs.drafts import Draft
from governance.models import Announcement, ConflictOfInterest
from tests.support.factories import signed_in
from tests.support.ledger import closes, rules

HERE = Path(__file__).parent
NAME = f"version-{FORMAT}"
MANY = [f"M{number}" for number in range(PACKED_FROM)]
SPARE = {
    "securities": "security,name,exchange,currency,date\nC,Cedar Two,XNYS,USD,2024-06-03",
    "later": rules(effective="2024-06-03", name="Renamed"),
    "check_prices": "date,security,close\n2024-03-04,A,100",
    "fx": "date,base,quote,rate\n2024-03-04,EUR,USD,1.1",
    "shares": "date,security,iwf\n2024-06-03,A,50%",
    "attributes": "date,security,sector\n2024-03-04,A,Food",
    "actions": "ex_date,security,action,new,old,price\n2024-06-03,A,rights,1,4,40",
    "members": "date,index,security,change\n2024-06-03,T,C,add",
    "treatments": "index,ex_date,security,action,treatment\nT,2024-06-03,A,rights,keep_weight",
    "exceptions": "index,review,change,security\nT,2025-03,include,C",
    "taxes": "date,country,rate\n2024-01-01,US,30%",
    "settlements": "date,commodity,contract,price\n2024-03-04,corn,2024-05,4.3",
    "production": "year,commodity,weight\n2024,corn,1",
    "rates": "date,name,rate\n2024-03-04,bill,5%",
    "basket": rules("S", base="{date: 2024-06-03, value: 1000}", weighting="{scheme: supplied}"),
    "portfolios": "effective,index,security,weight\n2024-06-03,S,A,100%\n2024-09-03,S,B,100%",
    "many": "security,name,exchange,currency\n" + "\n".join(f"{id_},{id_},XNYS,USD" for id_ in MANY),
    "packed": "date,security,close,volume\n" + "\n".join(f"2024-03-01,{id_},1.5,10" for id_ in MANY),
}


def use_an_account(office):
    chief = signed_in(None, is_superuser=True)
    fund = signed_in("client").user
    url = f"/admin/accounts/{fund.pk}/"
    hook = {"url": "https://fund.example.invalid/hook", "secret_env": "INDEXLEDGER_PUSH_FUND"}
    for step in ("save", "remove"):
        chief.post(f"{url}push/webhook/", hook | {"do": step})
    chief.post(url, {"do": "save", "role": "client", "email": "fund@example.invalid"})
    chief.post(url, {"do": "save", "role": "auditor", "email": "fund@example.invalid", "active": True})
    office.vote(office.operations[1], office.proposals(kind="account")[0]["id"], "approve")
    chief.post(url, {"do": "unlock"})
    chief.post("/admin/accounts/", {"username": "other-fund", "role": "client", "packs": True})
    chief.get("/admin/code/")
    chief.post("/admin/code/", {"code": f"{totp(TOTPDevice.objects.get().bin_key):06}"})
    old, new = "correct horse battery", "another long phrase"
    chief.post("/admin/account/", {"do": "codes", "password": old})
    chief.post("/admin/password_change/", {"old_password": old, "new_password1": new, "new_password2": new})


def use_the_desk(office):
    member, origin = office.committee[0], Origin("committee", "admin")
    draft = drafts.save(Draft("A draft", rules("NEW")), origin)
    drafts.discard(draft, draft, origin)
    member.post("/admin/conflicts/new/", {"security": "C", "interest": "Holds shares"})
    conflicts.end(ConflictOfInterest.objects.get().id, Origin(member.user.username, "admin", "Sold"))
    meeting = member.post("/admin/matters/new/meeting/", {"title": "March", "date": "2024-03-08", "details": "None"})
    member.post(meeting.url, {"do": "attendance", "members": [member.user.username]})
    append(origin, QuorumSet(2), PasswordLinkShown(member.user.username))


def test_make_the_log(clock, ledger, request, monkeypatch):
    monkeypatch.setenv("LOGNAME", "operator")
    clock("2024-03-08 12:00")
    office = request.getfixturevalue("office")
    ledger.start(
        t=rules(reviews="[{months: [3], effective: first Wednesday}]"), prices=closes(d04=(100, 50, 1), d05=(110, 50))
    )
    signed_in("client", indices=["T"])
    signed_in("client", indices=["T"]).post("/site/account/", {"do": "choices"})
    proposed = office.operations[0].post("/admin/index/T/visibility/", {"wanted": "public", "reason": "A benchmark"})
    office.vote(office.operations[1], proposed.url.split("/")[-2], "approve")
    ledger.run("calculate")
    ledger.record(prices=closes(d06=(220, 50)), **SPARE)
    (feed := ledger.files() / "feed.yaml").write_text("feed: closes\nkind: prices\ncolumn: {close: PRC}")
    ledger.run("record", feed)
    ledger.attempt("calculate")
    office.decide("release")
    for close, outcome in ((120, "restate"), (130, "let_stand")):
        ledger.correct(prices=closes(d05=(close,)))
        ledger.run("calculate")
        ledger.correct(prices=closes(d05=(close + 1,)))
        ledger.run("calculate")
        office.decide(outcome)
    ledger.run("withdraw", "prices", "2024-03-04", "C", "--reason", "Not traded")
    _, proposal = office.propose(
        office.operations[0],
        "/admin/enter/incident/",
        calendar="XLON",
        date="2024-06-03",
        incident="early_close",
        price_source="close",
    )
    office.vote(office.operations[1], proposal, "approve")
    office.propose(office.committee[0], "/admin/decide/extra_review/", index="T", date="2024-09-20")
    office.decide("approve")
    office.propose(office.committee[0], "/admin/decide/cease/", index="T", date="2024-12-31")
    office.decide("approve")
    url = (
        office.committee[0]
        .post("/admin/matters/new/complaint/", {"title": "Late", "date": "2024-03-08", "details": "Fictional"})
        .url
    )
    for step in ("note", "close"):
        office.committee[0].post(url, {"do": step, "words": "Upheld"})
    office.operations[0].post(
        "/api/v1/ticks/", {"prices": [{"security": "A", "time": "2024-03-07T15:00Z", "price": "221"}]}, format="json"
    )
    draft = Announcement.objects.filter(status="embargoed").first()
    proposed = office.operations[0].post(
        f"/admin/announcements/{draft.id}/", {"title": "Now", "wording": "Now", "release_at": "2024-03-08 01:00"}
    )
    office.vote(office.operations[1], proposed.url.split("/")[-2], "approve")
    use_an_account(office)
    spreadsheets.issue_link(office.auditor.user, "T", "levels", SYSTEM)
    spreadsheets.revoke_links(office.auditor.user, SYSTEM)
    use_the_desk(office)
    ledger.run("rotate_key", "--reason", "Yearly")
    sweep_once()
    for kind, row_type in KINDS.items():
        if f"{kind}.withdrawn" in SCHEMAS:
            append(SYSTEM, Withdrawn([recorded(row_type)[-1]]))
    sweep_once()
    assert set(Event.objects.values_list("type", flat=True)) == set(SCHEMAS)
    ledger.run("export_log", HERE / f"{NAME}.jsonl")
    (HERE / f"{NAME}.csv").write_text(ledger.run("levels", "T", "--full-precision").out)
