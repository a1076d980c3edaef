"""Role × page × action. Every route must be in a table here, so that a new one cannot be forgotten."""

import re

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from events import log
from events.models import Original
from governance.accounts import spreadsheets
from governance.designs import drafts
from governance.designs.drafts import Draft
from governance.models import Announcement, ConflictOfInterest
from governance.proposals import uploads
from tests.support.factories import UserFactory, signed_in
from tests.support.ledger import closes, rules

# Who may read, and who may submit: operations, committee, auditor, client (k), administrator (s).
PAGES = {
    "": ("ocas", ""),
    "indices/index/": ("oca", ""),
    "log/": ("ca", ""),
    "log/1/": ("ca", ""),
    "sources/{source}": ("ca", ""),
    "index/T/": ("oca", ""),
    "index/T/divisors/": ("oca", ""),
    "index/T/day/2024-03-13/": ("oca", ""),
    "index/T/review/2024-03/": ("ca", ""),
    "index/T/pro-forma/": ("ca", ""),
    "index/T/candidates/": ("ca", ""),
    "index/T/factsheet/": ("oca", ""),
    **{f"index/T/{name}": ("oca", "") for name in ("factsheet.pdf", "methodology/", "benchmark-statement/")},
    "securities/A/": ("oca", ""),
    **{f"index/T/{name}/": ("oca", "") for name in ("levels", "findings")},
    **{f"{name}/A/": ("oca", "") for name in ("closes-of", "holders-of")},
    "securities/": ("oca", ""),
    "complete/securities/?q=a": ("oca", ""),
    "checklist/": ("oca", ""),
    "closes/": ("oca", ""),
    "closes/T/": ("oca", ""),
    "proposals/": ("oca", ""),
    "proposals/{proposal}/": ("oca", "oc"),
    "actions/": ("oca", ""),
    "actions/new/": ("o", ""),
    "actions/new/rights/": ("o", "o"),
    "actions/amend/?key=x": ("o", "o"),
    "actions/cancel/?key=x": ("o", "o"),
    "enter/": ("o", ""),
    **{f"enter/{name}/": ("o", "o") for name in ("price", "incident", "security", "shares", "fx", "tax")},
    "upload/": ("o", "o"),
    "upload/templates/prices/": ("o", ""),
    "upload/{stash}/": ("o", "o"),
    "decide/": ("c", ""),
    **{
        f"decide/{name}/": ("c", "c")
        for name in ("membership", "treatment", "exception", "move", "methodology", "launch", "cancel")
    },
    "designs/": ("ca", ""),
    "designs/new/": ("c", "c"),
    "designs/compare/": ("ca", ""),
    "designs/{design}/": ("ca", "c"),
    "designs/{design}/propose/": ("c", "c"),
    "designs/{design}/discard/": ("c", "c"),
    "conflicts/": ("ca", ""),
    "conflicts/new/": ("c", "c"),
    "conflicts/{conflict}/": ("ca", "c"),
    "matters/": ("ca", ""),
    "matters/new/meeting/": ("c", "c"),
    "matters/{matter}/": ("ca", "c"),
    "announcements/": ("oca", ""),
    "announcements/new/": ("oc", "oc"),
    "announcements/{announcement}/": ("oca", "oc"),
    "find/?q=zzz": ("oca", ""),
    "judgments/": ("ca", ""),
    "unreviewed/": ("ca", ""),
    "assurance/": ("ca", ""),
    "assurance/verify_pack.py": ("ca", ""),
    "accounts/": ("s", "s"),
    "accounts/{user}/": ("s", "s"),
    "accounts/{user}/push/sftp/": ("s", "s"),
    "pushes/": ("ocas", "o"),
    "account/": ("ocas", "ocas"),
    "password_change/": ("ocas", "ocas"),
    "password/MQ/wrong/": ("ocaks-", "ocaks-"),
    "invitations/": ("s", "s"),
    "index/T/visibility/": ("oca", "oc"),
    "quorum/": ("ocas", "oc"),
    "keys/": ("ocas", "s"),
    "setup/": ("ocaks-", "ocaks-"),
    "forgotten/": ("ocaks-", "ocaks-"),
    "code/": ("ocas", "ocas"),
}
# The client site. T is private.
SITE = {
    **{f"indices/T/{name}/": ("ocak", "") for name in ("methodology", "benchmark-statement", "factsheet")},
    "indices/T/factsheet.pdf": ("ocak", ""),
    "": ("ocaks-", ""),
    "keys/": ("ocaks-", ""),
    "login/": ("ocaks-", "ocaks-"),
    "spreadsheets/": ("ocak", "ocak"),
    "verify_pack.py": ("ocak", ""),
    "indices/T/proof/": ("oca", "oca"),  # and a client who is allowed packs
    **dict.fromkeys(("forgotten/", "password/MQ/wrong/"), ("ocaks-", "ocaks-")),
    **dict.fromkeys(("code/", "account/", "account/password/"), ("ocak", "ocak")),
    **{f"indices/T/{name}/": ("ocak", "") for name in ("constituents", "pro-forma", "events", "files")},
    **{f"indices/T/{name}/": ("ocak", "") for name in ("announcements", "holidays")},
    "indices/T/files/T_holidays_2024.tsv": ("ocak", ""),
    "indices/T/": ("ocak", ""),
}
ROUTES = {
    "indices/": ("ocak", ""),
    "indices/T/": ("ocak", ""),
    "indices/T/levels/": ("ocak", ""),
    "indices/T/levels/latest/": ("ocak", ""),
    "indices/T/evidence/": ("oca", ""),  # and a client who is allowed packs
    "verify_pack.py": ("ocak", ""),
    **{f"indices/T/{name}/": ("ocak", "") for name in ("constituents", "divisors", "explain", "pro-forma", "live")},
    **{f"indices/T/{name}/": ("ocak", "") for name in ("corporate-events", "schedule", "files", "factsheet")},
    "indices/T/pro-forma/look-through/": ("ocak", ""),
    **{f"indices/T/{name}": ("ocak", "") for name in ("factsheet.pdf", "methodology/", "benchmark-statement/")},
    "indices/T/files/T_holidays_2024.tsv": ("ocak", ""),
    "announcements/": ("ocak", ""),
    **{f"sheets/T/{name}/?{{{name}}}": ("ocaks-", "") for name in spreadsheets.CONTENTS},
    "keys/": ("ocaks-", ""),
    "heads/latest/": ("ocak", ""),
    f"anchors/1:{'0' * 64}/": ("ocak", ""),
    "schema/": ("ocaks-", ""),
    "docs/": ("ocaks-", ""),
    **dict.fromkeys(("securities/", "securities/A/", "facts/prices/"), ("oca", "")),
    "facts/reviews/": ("ca", ""),
    "ticks/": ("", "o"),
    "events/": ("ca", ""),
    "events/1/": ("ca", ""),
    "sources/{source}": ("ca", ""),
    "proposals/": ("oca", ""),
    "proposals/{proposal}/": ("oca", ""),
    "proposals/{proposal}/votes/": ("", "oc"),
    "imports/": ("", "o"),
    "status/": ("oca", ""),
}


@pytest.fixture
def world(ledger, office):
    review = "[{months: [3], weigh: second Wednesday, effective: third Friday}]"
    ledger.start(
        t=rules(reviews=review, candidates="{score: [{weight: 1, mean_of: [{field: float_cap}]}]}"),
        prices=closes(d04=(100, 50, 25), d13=(100, 50, 25)),
        actions="ex_date,security,action,amount,id\n2024-03-20,A,dividend,1,x",
        later="date,index,security,change\n2024-03-25,T,C,add",
    )
    ledger.run("calculate")
    matter = office.committee[0].post(
        "/admin/matters/new/complaint/", {"title": "x", "date": "2024-03-05", "details": "x"}
    )
    office.committee[0].post("/admin/conflicts/new/", {"security": "B", "interest": "Holds shares"})
    ids = {
        "conflict": ConflictOfInterest.objects.get().id,
        "design": drafts.save(Draft("A draft", rules("NEW")), log.SYSTEM),
        "proposal": office.upload("actions.csv", "ex_date,security,action,amount\n2024-03-21,A,dividend,1").json()[
            "proposal"
        ],
        "matter": matter.url.split("/")[-2],
        "announcement": Announcement.objects.get().id,
        "stash": uploads.stash([("prices.csv", [closes(d14=(1,)).encode()])]),
        "source": Original.objects.earliest("digest").digest,
        "user": office.auditor.user.pk,
    }
    for name in spreadsheets.CONTENTS:
        ids[name] = spreadsheets.issue_link(office.auditor.user, "T", name, log.SYSTEM).partition("?")[2]
    people = {"o": office.operations[0], "c": office.committee[0], "a": office.auditor}
    return ids, people | {
        "k": signed_in("client", indices=["T"]),
        "s": signed_in(None, is_superuser=True),
        "-": Client(),
    }


def test_the_matrix(world):
    ids, people = world
    head = log.head()

    def let_in(method, url):
        replies = {name: getattr(person, method)(url.format(**ids)) for name, person in people.items()}
        assert all(reply.status_code < 500 for reply in replies.values())
        kept_out = {
            name
            for name, r in replies.items()
            if r.status_code in {401, 403, 405} or "/login/" in r.get("Location", "")
        }
        assert method == "post" or all(replies[name].status_code == 200 for name in replies.keys() - kept_out), url
        return "".join(name for name in people if name not in kept_out)

    for prefix, table in (("/admin/", PAGES), ("/site/", SITE), ("/api/v1/", ROUTES)):
        found = {
            url: (let_in("get", prefix + url), None if posts is None else let_in("post", prefix + url))
            for url, (_, posts) in table.items()
        }
        assert found == table
    assert log.head() == head


def test_the_matrix_covers_every_route():
    def patterns(entries, prefix=""):
        for entry in entries:
            text = prefix + entry.pattern.regex.pattern.lstrip("^")
            if not isinstance(entry, URLResolver):
                yield text
            elif entry.namespace != "admin":
                yield from patterns(entry.url_patterns, text)

    urls = [
        re.sub(r"\{\w+\}", "1", f"{prefix}{url}").partition("?")[0]
        for prefix, table in (("admin/", PAGES), ("site/", SITE), ("api/v1/", ROUTES))
        for url in table
    ]
    assert Client().get("/admin/indices/").url == "/admin/indices/index/"
    assert Client().get("/admin/indices/index/T/change/").url == "/admin/index/T/"
    urls += ["admin/login/", "site/logout/", "admin/indices/", "admin/indices/index/T/change/"]
    guarded = [
        text for text in patterns(get_resolver().url_patterns) if text.startswith(("admin/", "site/", "api/v1/"))
    ]
    assert len(guarded) > 40
    assert [text for text in guarded if not any(re.match(text, url) for url in urls)] == []


def test_nobody_edits_the_catalogue_or_the_log_in_the_admin_site(world):
    chief, head = signed_in("committee", is_superuser=True), log.head()
    for url in ("indices/index/add/", "indices/index/T/delete/", "events/event/1/change/", "log/1/"):
        assert chief.post(f"/admin/{url}", {"post": "yes"}, follow=True).status_code in {403, 404}
    assert log.head() == head


def sign_in(user, password="correct horse battery"):
    browser = Client()
    browser.post("/admin/login/", {"username": user.username, "password": password})
    return browser


def test_sign_in_locks_out_one_name_after_five_failures_until_unlocked(ledger):
    user, colleague = UserFactory(role="auditor"), UserFactory(role="auditor")
    for _ in range(5):
        sign_in(user, "wrong")
    assert [sign_in(who).get("/admin/").status_code for who in (user, colleague)] == [302, 200]
    signed_in(None, is_superuser=True).post(f"/admin/accounts/{user.pk}/", {"do": "unlock"})
    assert sign_in(user).get("/admin/").status_code == 200


def test_a_client_cannot_sign_in_to_the_admin_site(ledger):
    assert sign_in(UserFactory(role="client")).get("/admin/").status_code == 302


def test_one_time_codes_can_be_required(ledger, settings):
    settings.REQUIRE_OTP = True
    browser = sign_in(user := UserFactory(role="auditor"))
    assert "QR code" in browser.get("/admin/log/", follow=True).text
    browser.post("/admin/code/", {"code": f"{totp(TOTPDevice.objects.get().bin_key):06}"})
    assert browser.get("/admin/log/").status_code == 200
    again = sign_in(user)
    assert "QR code" not in again.get("/admin/code/").text
    again.post("/admin/code/", {"code": "x"})
    assert again.get("/admin/log/").url == "/admin/code/"


def test_tokens_are_shown_once_stored_hashed_rotated_and_revoked(ledger):
    def works(token):
        return Client().get("/api/v1/indices/", headers={"Authorization": f"Token {token}"}).status_code == 200

    first, chief = (
        ledger.run("adduser", "fund", "--role", "client").out.splitlines()[-1],
        signed_in(None, is_superuser=True),
    )
    user = UserFactory._meta.model.objects.get(username="fund")
    assert first not in repr(list(user.tokens.values()))
    url = f"/admin/accounts/{user.pk}/"
    [second] = re.findall("<dd>([0-9a-f]{40})</dd>", chief.post(url, {"do": "rotate"}).text)
    assert (works(first), works(second), second in chief.get(url).text) == (False, True, False)
    chief.post(url, {"do": f"revoke-{second[:8]}"})
    assert not works(second)
