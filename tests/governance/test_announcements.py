import datetime as dt

import pytest

from governance import mail
from governance.close.scheduler import sweep_once
from governance.models import Announcement
from tests.support.factories import signed_in
from tests.support.installation import free_port
from tests.support.ledger import closes, rules

SWAP = "date,index,security,change\n2024-03-{0},T,A,remove\n2024-03-{0},T,C,add"


@pytest.fixture
def begin(clock, ledger, request):
    def make(time="2024-03-04 23:00", **keys):
        clock(time)
        office = request.getfixturevalue("office")
        ledger.start(t=rules(**keys), other=rules("OTHER"), prices=closes(d04=(100, 50, 25)))
        office.client, office.stranger = signed_in("client", indices=["T"]), signed_in("client", indices=["OTHER"])
        ledger.run("calculate")
        return office

    return make


@pytest.mark.parametrize(
    ("now", "release"),
    [
        ("2024-03-08 22:14", "2024-03-08 22:15"),  # Friday, in winter time
        ("2024-03-08 22:16", "2024-03-11 21:15"),  # Monday, after the clocks went forward
    ],
)
def test_a_decision_is_embargoed_until_a_quarter_past_five_in_new_york(begin, clock, ledger, now, release):
    office = begin(now)
    ledger.record(members=SWAP.format(14), more=closes(d05=(100, 50, 25)))
    sweep_once()
    assert Announcement.objects.get().release_at == dt.datetime.fromisoformat(release + "Z")
    assert office.mail() == []
    clock(release)
    sweep_once()
    sweep_once()
    ledger.run("rebuild")
    sweep_once()
    [message] = office.mail()
    assert message["To"] == office.client.user.email
    assert "C joins T at the open of 2024-03-14" in message.get_content()


def test_notice_outside_the_window_is_warned_of(begin, ledger):
    office = begin(notice_days="{min: 2, max: 5}")
    preview, _ = office.propose(
        office.committee[0], "/admin/decide/membership/", index="T", date="2024-03-06", joins="C"
    )
    assert "1 business day of notice. T asks for 2 to 5" in preview
    ledger.record(members=SWAP.format(28))
    ledger.run("calculate")
    draft = Announcement.objects.get()
    assert draft.release_at == dt.datetime(2024, 3, 21, 21, 15, tzinfo=dt.UTC)
    url = f"/admin/announcements/{draft.id}/"
    assert "of notice" not in office.operations[0].get(url).text
    proposed = office.operations[0].post(url, {"title": "Early", "wording": "Words", "release_at": "2024-03-20 17:15"})
    assert "6 business days of notice" in office.operations[1].get(proposed.url).text
    office.vote(office.operations[1], proposed.url.split("/")[-2], "approve")
    assert "6 business days of notice" in office.operations[0].get(url).text


def test_a_withdrawn_decision_is_cancelled_or_retracted(begin, clock, ledger):
    begin()
    for released in (False, True):
        ledger.record(members="date,index,security,change\n2024-03-20,T,C,add")
        sweep_once()
        if released:
            clock("2024-03-06 00:00")
            sweep_once()
        ledger.run("withdraw", "members", "2024-03-20", "T", "C", "--reason", "Changed our minds")
        sweep_once()
    assert list(Announcement.objects.order_by("id").values_list("kind", "status")) == [
        ("members", "cancelled"),
        ("members", "released"),
        ("retraction", "released"),
    ]


def test_share_changes_and_restatements_are_drafted(begin, clock, ledger):
    office = begin(share_changes="{at_once_from: 5%, otherwise: {months: [3], effective: second Friday}}")
    ledger.record(shares="date,security,shares\n2024-03-06,A,1100\n2024-03-06,B,2010")
    ledger.run("calculate")
    assert list(Announcement.objects.order_by("id").values_list("text", flat=True)) == [
        "These figures apply at the open of 2024-03-06.\nA: 1,100 shares, IWF 1",
        "These figures apply after the close of 2024-03-08.\nB: 2,010 shares, IWF 1",
    ]
    clock("2024-03-05 23:00")
    for close in (110, 120):
        ledger.correct(prices=closes(d05=(close, 50, 25)))
        ledger.run("calculate", "T")
    office.decide("restate", index="T")
    assert Announcement.objects.get(kind="restatement").title == "T: levels restated"


def test_a_failed_delivery_is_shown_and_retried(begin, clock, ledger, settings):
    office = begin()
    ledger.record(members=SWAP.format(14))
    sweep_once()
    settings.EMAIL_BACKEND, settings.EMAIL_HOST, settings.EMAIL_PORT = (
        "django.core.mail.backends.smtp.EmailBackend",
        "127.0.0.1",
        free_port(),
    )
    clock("2024-03-05 22:15")
    sweep_once()
    assert "Connection refused" in signed_in("operations").get("/admin/").text
    settings.EMAIL_BACKEND = f"{mail.__name__}.FolderBackend"
    sweep_once()
    assert office.mail() == []
    clock("2024-03-05 22:17")
    sweep_once()
    assert len(office.mail()) == 1
    assert "Failed deliveries" not in signed_in("operations").get("/admin/", follow=True).text


def test_a_blends_review_counts_each_component_once(ledger):
    both = {"returns": "[price, total]"}
    parts = "[{price: T/price, total: T/total, weight: 50%}, {price: U/price, total: U/total, weight: 50%}]"
    ledger.start(
        t=rules(**both),
        u=rules("U", **both),
        mix=rules("MIX", kind="blend", components=parts, reviews="[{months: [3], effective: first Wednesday}]", **both),
        more="date,index,security,change\n2024-03-04,U,C,add",
        prices=closes(d04=(100, 50, 25), d05=(101, 50, 25), d06=(102, 50, 25)),
    )
    ledger.run("calculate")
    assert "with 2 members" in Announcement.objects.get(index="MIX", kind="review").text


def test_the_replacement_of_an_announced_version_goes_out_with_the_retraction(begin, clock, ledger):
    office = begin()

    def record(name):
        ledger.run("calculate")
        ledger.correct(v2=rules(effective="2024-04-15", name=name))
        sweep_once()
        return office.client.get("/api/v1/indices/T/methodology/").text

    assert "Draft" not in record("Draft")
    assert "First" not in record("First")  # nothing was announced, so this waits too
    clock("2024-03-05 22:15")
    sweep_once()
    assert "becomes Second" in record("Second")
    *_, retraction, replacement = Announcement.objects.filter(status="released").order_by("id")
    assert (retraction.kind, "becomes Second" in replacement.text) == ("retraction", True)
    ledger.run("withdraw", "methodologies", "T", "2024-04-15", "--reason", "Changed our minds")
    sweep_once()
    assert "Third" not in record("Third")  # it follows a retraction, and replaces nothing


def test_a_retraction_does_not_release_another_decision_of_the_same_day(begin, clock, ledger):
    begin()
    ledger.record(members="date,index,security,change\n2024-03-20,T,C,add")
    sweep_once()
    clock("2024-03-06 00:00")
    sweep_once()
    ledger.record(members="date,index,security,change\n2024-03-20,T,A,remove")
    ledger.run("withdraw", "members", "2024-03-20", "T", "C", "--reason", "Changed our minds")
    sweep_once()
    assert sorted(Announcement.objects.values_list("kind", "status")) == [
        ("members", "embargoed"),
        ("members", "released"),
        ("retraction", "released"),
    ]


@pytest.mark.parametrize(("time", "has_passed"), [("2023-03-05 17:15", True), ("2024-03-05 09:00", False)])
def test_an_early_release_says_whether_its_time_has_passed(begin, clock, ledger, time, has_passed):
    office = begin()
    ledger.record(members=SWAP.format(14))
    sweep_once()
    draft = Announcement.objects.get()
    form = {"title": draft.title, "wording": draft.text, "release_at": time}
    proposed = office.operations[0].post(f"/admin/announcements/{draft.id}/", form)
    assert ("has passed: approval releases it now" in office.operations[1].get(proposed.url).text) == has_passed
    clock("2024-03-05 15:00")  # a time that passes while the proposal waits does not make it lapse
    office.vote(signed_in("operations"), proposed.url.split("/")[-2], "approve")
    sweep_once()
    assert Announcement.objects.get().status == "released"
