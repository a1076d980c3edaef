import re

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from governance.models import Proposal
from governance.proposals.quorum import quorum_in_force
from tests.governance.accounts.conftest import NEW_PASSWORD, sign_in, signs_in
from tests.support.factories import UserFactory
from tests.support.ledger import SECURITIES, closes, rules

URL = "/admin/invitations/"


def found(desk, *names, quorum=1, **more):
    fields = {"do": "team", "quorum": quorum}
    for at, name in enumerate(names, 1):
        fields |= {f"name_{at}": name, f"email_{at}": f"{name}@example.invalid", f"role_{at}": "committee"}
    return desk.post(desk.chief, URL, **fields | more)


def links_in(reply):
    return re.findall(r"http[^\s<\"]+/admin/password/[^\s<\"]+", reply.text)


def test_with_no_mail_server_the_founders_links_are_shown_once_and_that_is_recorded(desk):
    bob, cy = links_in(found(desk, "bob", "cy"))
    assert desk.types == [*["account.opened", "role.assigned"] * 2, "quorum.set", *["password.link_shown"] * 2]
    assert bob.split("/")[-2] not in repr(desk.payloads) + "".join(one.body for one in desk.mail)
    assert (links_in(desk.chief.get(URL)), quorum_in_force()) == ([], 1)
    assert [desk.choose_password(link) for link in (bob, cy, bob)] == [True, True, False]
    assert signs_in("cy", NEW_PASSWORD)


def test_with_a_mail_server_no_link_is_shown(desk, settings):
    settings.EMAIL_HOST = "mail.invalid"  # the tests' backend still keeps the mail in memory
    assert found(desk, "bob").status_code == 302
    assert desk.link()[1] == ["bob@example.invalid"]
    assert "password.link_shown" not in desk.types


def test_lost_links_are_shown_afresh_only_until_a_colleague_joins(desk):
    bob, lost = links_in(found(desk, "bob", "cy"))
    [second] = links_in(desk.post(desk.chief, URL, again="cy"))
    assert not desk.choose_password(lost)
    desk.choose_password(bob)
    assert links_in(desk.post(desk.chief, URL, again="cy")) == []
    third, to = desk.link()
    assert (to, desk.choose_password(second), desk.choose_password(third)) == (["cy@example.invalid"], False, True)


def test_founding_is_over_for_good_once_a_colleague_has_joined(desk):
    desk.choose_password(links_in(found(desk, "bob"))[0])
    for button in ("again", "revoke"):
        desk.post(desk.chief, URL, **{button: "bob"})
        assert desk.types == []
    desk.save(User.objects.get(username="bob"), "", active="")
    assert "each invitation now needs a second person" in found(desk, "cy").text
    assert desk.types == []


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"name_2": "bob"}, "already exists"),
        ({"email_2": ""}, "needs a name, an address and a role"),
        ({"role_2": "client"}, "Select a valid choice"),
        ({"quorum": 3}, "A committee of 2 members could never cast 3 votes"),
    ],
)
def test_a_team_is_invited_whole_or_not_at_all(desk, wrong, said):
    assert said in found(desk, "bob", "cy", **wrong).text
    assert (desk.types, desk.mail, User.objects.count()) == ([], [], 1)


def test_a_later_invitation_needs_a_second_person_and_can_be_revoked(desk, member):
    desk.post(desk.chief, URL, do="invite", username="dee", email="dee@example.invalid", role="auditor")
    assert (desk.types, Proposal.objects.get().kind) == (["proposal.opened"], "account")
    desk.vote(member)
    link, _ = desk.link()
    assert "Send again to dee" in desk.chief.get(URL).text
    desk.post(desk.chief, URL, revoke="dee")
    assert desk.types == ["role.assigned", "account.deactivated"]
    assert not desk.choose_password(link)
    assert "Send again to dee" not in desk.chief.get(URL).text


def test_a_team_of_two_launches_an_index(desk, ledger):
    desk.choose_password(links_in(found(desk, "bob"))[0])
    ledger.record(securities=SECURITIES, prices=closes(d04=(100, 50, 25)))
    file = SimpleUploadedFile("t.yaml", rules(weighting="{scheme: equal}").encode())
    launch = desk.post(desk.chief, "/api/v1/imports/", file=file).json()["proposal"]
    ballot = {"do": "approve", "revision": launch, "reason": "Agreed"}
    assert desk.post(desk.chief, f"/api/v1/proposals/{launch}/votes/", "json", choice="approve").status_code == 403
    desk.post(sign_in("bob", NEW_PASSWORD), f"/admin/proposals/{launch}/", **ballot)
    assert Proposal.objects.get().outcome == "approve"


def test_accounts_are_filtered_and_downloaded(desk):
    found(desk, "bob")
    UserFactory(role="client", username="fund")

    def listed(query):
        return (
            b"".join(desk.chief.get(f"/admin/accounts/?format=csv&{query}").streaming_content).decode().splitlines()[1:]
        )

    assert listed("status=invited") == ["bob,committee,,bob@example.invalid,,invited"]
    assert listed("with_role=client") == listed("q=FUND") == ["fund,client,,fund@example.invalid,,active"]


def forget(desk, account):
    reply = desk.post(Client(), "/admin/forgotten/", account=account)
    return reply.status_code, reply.text


def test_a_forgotten_password_gets_one_answer_whoever_is_named(desk, member):
    others = [UserFactory(role=None).username, UserFactory(role="auditor", is_active=False).email, "nobody"]
    answer = forget(desk, member.user.email.upper())
    assert (desk.types, desk.link()[1]) == (["password.link_issued"], [member.user.email])
    assert "sends no e-mail" in answer[1]
    assert "INDEXLEDGER_" not in answer[1] + Client().get("/site/forgotten/").text
    assert [(forget(desk, name), desk.types, desk.mail) for name in others] == [(answer, [], [])] * 3


def test_an_account_gets_three_links_a_day(desk, member, clock):
    def sent(user):
        forget(desk, user.username)
        return len(desk.mail)

    clock("2100-01-01 12:00")
    assert [sent(member.user) for _ in range(4)] + [sent(desk.chief.user)] == [1, 1, 1, 0, 1]
    clock("2100-01-02 12:01")
    assert sent(member.user) == 1


def test_a_forgotten_password_is_no_way_round_the_code(desk, member, settings):
    settings.REQUIRE_OTP = True
    forget(desk, member.user.username)
    assert desk.choose_password(desk.link()[0], browser := Client())
    assert "/login/" in browser.get("/admin/").url
    assert sign_in(member.user.username, NEW_PASSWORD).get("/admin/").url == "/admin/code/"
