"""Work that pages start. Here a job runs only when the test says so; tests/test_jobs_live.py has real processes."""

import os
import time

import pytest

from events import log
from events.jobs import running, store
from governance.models import Proposal
from governance.proposals import changes, register, uploads
from tests.support.ledger import closes

VERIFY, SPLIT = "/admin/assurance/?do=verify", "/admin/actions/new/split/"
FIELDS = {"security": "A", "ex_date": "2024-03-06", "new": "2", "old": "1", "reason": "Filing"}


@pytest.fixture(autouse=True)
def published(ledger):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")


class Queue(list):
    def work(self, run=running.run):
        while self:
            run(self.pop(0))


@pytest.fixture
def queue(monkeypatch, settings):
    settings.JOB_WAIT_SECONDS, waiting = 0, Queue()
    monkeypatch.setattr(running, "run", waiting.append)
    return waiting


@pytest.fixture
def impacts(monkeypatch):
    calls, real = [], changes.impact_of
    monkeypatch.setattr(changes, "impact_of", lambda *given: calls.append(1) or real(*given))
    return calls


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def propose_button(reply):
    return {"do": reply.context["page"].panels[-1].buttons[0].value}


def test_only_its_owner_sees_a_job_and_only_at_its_page(office, queue):
    url = office.auditor.get(VERIFY).url
    assert office.auditor.get(VERIFY).url == url
    assert "Waiting for its turn" in office.auditor.get(url).text
    queue.work()
    assert "The log is whole" in office.auditor.get(url).text
    assert office.committee[0].get(url).status_code == 404
    assert office.operations[0].get(url).status_code == 403
    for wrong in (url.replace("verify", "pack"), f"{VERIFY}&job=../1"):
        assert office.auditor.get(wrong).status_code == 404


def test_a_late_refusal_is_shown_in_its_form(office, queue):
    url = office.auditor.get("/admin/assurance/?do=pack&index=T&since=2025-01-01").url
    queue.work()
    assert "no published level" in str(office.auditor.get(url).context["page"].panels[-1].form.errors)


@pytest.mark.parametrize("fault", ["died", "slow", "untaken"])
def test_a_lost_job_is_reported_and_started_again(office, queue, fault):
    url, [job] = office.auditor.get(VERIFY).url, queue
    if fault == "died":
        job.take()
        age(job.folder / "taken", store.SILENT_SECONDS + 1)
    else:
        age(job.folder / "order", 20 if fault == "slow" else store.UNTAKEN_SECONDS + 1)
    words = {"died": "has stopped", "slow": "No worker has taken", "untaken": "No worker took"}[fault]
    assert words in office.auditor.get(url).text
    again = office.auditor.post(url, {"start_again": job.id}).url
    queue.work()
    assert "The log is whole" in office.auditor.get(again).text
    assert job.outcome().failure


def test_a_broker_that_is_down_is_reported(office, queue, monkeypatch):
    def refuse(*args, **kwargs):
        raise ConnectionRefusedError

    monkeypatch.setattr("celery.Celery.send_task", refuse)
    url = office.auditor.get(VERIFY).url
    running._send(queue.pop())
    assert "The broker cannot be reached" in office.auditor.get(url).text


def test_old_jobs_are_cleared_away(office, queue):
    url, [job] = office.auditor.get(VERIFY).url, queue
    age(job.folder, store.KEPT_SECONDS + 1)
    store.clear_old()
    queue.work()
    assert (job.folder.exists(), office.auditor.get(url).status_code) == (False, 404)


def test_a_job_does_not_start_for_an_account_that_was_disabled(office, queue):
    office.auditor.get(VERIFY)
    [job] = queue
    type(office.auditor.user).objects.update(is_active=False)
    queue.work()
    assert "account changed" in job.outcome().refusal[1]


def test_proposing_reuses_the_impact_of_the_preview(office, impacts):
    office.propose(office.operations[0], SPLIT, **FIELDS)
    assert len(impacts) == 1


def test_a_stale_impact_is_worked_out_again_in_a_job(ledger, office, queue, impacts):
    person = office.operations[0]
    url = person.post(SPLIT, FIELDS | {"do": "preview"}).url
    queue.work()
    button = propose_button(person.get(url))
    ledger.correct(shares="date,security,shares\n2024-03-04,A,7777")
    url = person.post(url, FIELDS | button).url
    assert (len(impacts), Proposal.objects.count()) == (1, 0)
    queue.extend(queue[:])  # delivered twice
    queue.work()
    proposal, head = Proposal.objects.get(), log.head()
    assert "7777" in str(register.motion_of(proposal).impact)
    assert [person.get(url).url for _ in range(2)] == [f"/admin/proposals/{proposal.id}/"] * 2
    assert (len(impacts), log.head()) == (2, head)


def test_a_fact_that_arrives_during_a_preview_makes_it_stale(ledger, office, monkeypatch, impacts):
    counted = changes.impact_of

    def overtaken(*given):
        impact = counted(*given)
        if len(impacts) == 1:
            ledger.correct(shares="date,security,shares\n2024-03-04,A,7777")
        return impact

    monkeypatch.setattr(changes, "impact_of", overtaken)
    office.propose(office.operations[0], SPLIT, **FIELDS)
    assert "7777" in str(register.motion_of(Proposal.objects.get()).impact)


def test_a_slow_upload_and_a_slow_vote(ledger, office, queue):
    def submit(person, url, fields):
        waiting = person.post(url, fields).url
        assert "job=" in waiting
        queue.work()
        return person.get(waiting, follow=True)

    stash = uploads.stash([("actions.csv", [b"ex_date,security,action,amount\n2024-04-22,A,dividend,1\n"])])
    first, second = office.operations
    url = f"/admin/upload/{stash}/"
    assert "Proposed." in submit(first, url, propose_button(submit(first, url, {"do": "preview"}))).text
    ledger.record(rates="date,name,rate\n2024-03-04,sofr,5%")
    id = Proposal.objects.get().id
    assert "is approved" in submit(second, f"/admin/proposals/{id}/", {"do": "approve", "revision": id}).text
