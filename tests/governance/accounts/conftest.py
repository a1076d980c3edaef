import json
import re

import pytest
from django.core import mail
from django.test import Client

from events import log
from events.models import Event
from governance.models import Proposal
from tests.support.factories import signed_in

PASSWORD, NEW_PASSWORD = "correct horse battery", "another long phrase"


def sign_in(username, password=PASSWORD):
    browser = Client()
    browser.post("/admin/login/", {"username": username, "password": password})
    return browser


def signs_in(username, password=PASSWORD):
    return sign_in(username, password).get("/admin/").status_code == 200


def works(token):
    return Client().get("/api/v1/indices/", headers={"Authorization": f"Token {token}"}).status_code == 200


def token_in(reply):
    return "".join(re.findall("<dd>([0-9a-f]{40})</dd>", reply.text))


class Desk:
    """An administrator in operations. After each `post`, `events` and `mail` hold what it brought about."""

    def __init__(self, committing):
        self.committing, self.chief = committing, signed_in("operations", is_superuser=True)

    def post(self, person, url, format="multipart", **fields):
        head = log.head().position
        mail.outbox.clear()
        with self.committing(execute=True):
            reply = person.post(url, fields, format=format)
        self.mail, self.events = list(mail.outbox), list(Event.objects.filter(position__gt=head).order_by("position"))
        self.types, self.told = [event.type for event in self.events], {to for one in self.mail for to in one.to}
        self.payloads = [json.loads(event.payload) for event in self.events]
        return reply

    def press(self, user, do):
        return self.post(self.chief, f"/admin/accounts/{user.pk}/", do=do)

    def save(self, user, role, **fields):
        usual = {"do": "save", "email": user.email, "active": True, "role": role}
        reply = self.post(self.chief, f"/admin/accounts/{user.pk}/", **usual | fields)
        user.refresh_from_db()
        return reply

    def vote(self, voter, choice="approve"):
        proposal = Proposal.objects.get(status="open", kind="account")
        return self.post(voter, f"/api/v1/proposals/{proposal.id}/votes/", "json", choice=choice).status_code

    def link(self):
        """The one link that was just sent, and to whom."""
        [found] = [(url, one.to) for one in self.mail for url in re.findall(r"http\S+", one.body)]
        return found

    def choose_password(self, link, browser=None):
        browser = browser or Client()
        form = browser.get(link[link.index("/admin/") :]).get("Location")
        if form:
            self.post(browser, form, new_password1=NEW_PASSWORD, new_password2=NEW_PASSWORD)
        return bool(form)


@pytest.fixture
def desk(ledger, django_capture_on_commit_callbacks):
    return Desk(django_capture_on_commit_callbacks)


@pytest.fixture
def member(desk):
    return signed_in("committee")
