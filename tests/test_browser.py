"""Each role's day on the demo, in a real Chromium."""

import datetime as dt
import os
import re

import pytest

from config.demo.indices import methodologies
from tests.support.browser import CHROMIUM, chromium, sign_in
from tests.support.installation import Installation

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")


def operations(person, tmp_path):
    page = person("operations")
    page.click("text=Enter an action")
    page.get_by_role("link", name="Split", exact=True).click()
    for label, value in (("Security", "ALMI"), ("New shares", "2"), ("For each", "1"), ("Reason", "Filing")):
        page.get_by_label(label).fill(value)
    page.get_by_label("Ex-date").fill(page.evaluate("new Date(Date.now() + 5 * 864e5).toISOString().slice(0, 10)"))
    page.click("button:has-text('Preview')")
    assert "2 new shares for each 1 held" in page.inner_text("#content")
    assert page.locator("tr", has_text="WORLD").count() == 1
    page.click("button:has-text('Propose')")
    assert page.get_by_role("button", name="Approve").count() == 0
    second = person("operations-2")
    second.click("a:has-text('2 new shares for each 1 held')")
    second.get_by_role("button", name="Approve").click()
    assert "The proposal is approved" in second.inner_text("body")
    (file := tmp_path / "rates.csv").write_text("Date;Name;Rate\n18.03.2024;euribor;3,9%\n")
    page.click("text=Upload files")
    page.set_input_files("[name=file]", file)
    page.click("button:has-text('Preview')")
    assert "decimal commas" in page.inner_text("#content")
    page.get_by_role("button", name="Record").click()
    assert "rates: 1 new" in page.inner_text("body")


def committee(person):
    for name in ("committee", "committee-2"):
        page = person(name)
        page.click("a:has-text('Restatement of G100:')")
        page.wait_for_load_state()
        assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.datasets.length") == 2
        page.get_by_label("Reason").fill("<b>Material</b>")
        page.get_by_role("button", name="Restate").click()
    assert "The proposal is restated" in page.inner_text("body")
    assert "<b>Material</b>" in page.inner_text("#content")
    page.click("text=Meetings and cases")
    page.click("text=Index committee")
    page.get_by_label("Text").fill("The restatement was agreed.")
    page.click("button:has-text('minutes')")
    page.click("nav >> text=Announcements")
    assert "G100: levels restated" in page.inner_text("#content")


def auditor(person, ledger, tmp_path):
    page = person("auditor")
    page.click("nav >> text=Indices")
    page.get_by_role("link", name="G100", exact=True).click()
    page.wait_for_load_state()
    assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.labels.length") > 400
    assert "Indicative, for" in page.inner_text("#content")
    page.click("text=Explain a day")
    assert page.locator(".il-badge", has_text="restated").count() == 4
    page.locator("section", has_text="Contributions").locator("td a").last.click()
    assert re.search(r"Source file\s+\w+\.csv", page.inner_text("#content"))
    page.click("text=Verify and evidence")
    page.select_option("[name=index]", "G100")
    with page.expect_download() as download:
        page.click("button:has-text('Download')")
    download.value.save_as(pack := tmp_path / "pack.jsonl")
    assert ledger.run("check_evidence", pack).out == ledger.run("levels", "G100", "--full-precision").out
    page.goto("/api/v1/docs/")
    page.wait_for_selector("text=/api/v1/indices/{code}/levels/")
    page.goto("/admin/index/G100/factsheet/")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1


def test_each_roles_day(tmp_path):
    ledger, pages = Installation(tmp_path, INDEXLEDGER_JOB_WAIT_SECONDS="25"), []
    passwords = dict(re.findall(r"^(\S+) +\S+ +(\S+) +\w{40}$", ledger.run("demo", "--if-empty").out, re.MULTILINE))
    assert ledger.sql("SELECT count(*) FROM indices_index WHERE published_through IS NOT NULL")[0][0] == len(
        methodologies(*[dt.date.min] * 3)
    )
    ledger.run("demo_ticks", "--batches", "1", "--seconds", "0")
    try:
        address = ledger.serve("--no-scheduler")
        with chromium() as browser:

            def person(name):
                pages.append(sign_in(browser, address, name, passwords[name]))
                return pages[-1]

            operations(person, tmp_path)
            committee(person)
            auditor(person, ledger, tmp_path)
    finally:
        ledger.stop_all()
    assert [fault for page in pages for fault in page.faults] == []
