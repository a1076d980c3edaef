"""Each role's day on the demo, in a real Chromium."""

import datetime as dt
import re

from config.demo.indices import methodologies
from tests.support.browser import says


def operations(person, tmp_path):
    page = person("operations")
    page.click("text=Enter an action")
    page.get_by_role("link", name="Split", exact=True).click()
    for label, value in (("Security", "ALMI"), ("New shares", "2"), ("For each", "1"), ("Reason", "Filing")):
        page.locator("#content").get_by_label(label).fill(value)
    page.get_by_label("Ex-date").fill(page.evaluate("new Date(Date.now() + 5 * 864e5).toISOString().slice(0, 10)"))
    page.click("button:has-text('Preview')")
    says(page, "2 new shares for each 1 held")
    assert page.locator("tr", has_text="WORLD").count() == 1
    page.click("button:has-text('Propose')")
    assert page.get_by_role("button", name="Approve").count() == 0
    second = person("operations-2")
    second.click("a:has-text('2 new shares for each 1 held')")
    second.get_by_role("button", name="Approve").click()
    says(second, "The proposal is approved")
    (file := tmp_path / "rates.csv").write_text("Date;Name;Rate\n18.03.2024;euribor;3,9%\n")
    page.click("text=Upload files")
    page.set_input_files("[name=file]", file)
    page.click("button:has-text('Preview')")
    says(page, "decimal commas")
    page.get_by_role("button", name="Record").click()
    says(page, "rates: 1 new")


def committee(person):
    for name in ("committee", "committee-2"):
        page = person(name)
        page.click("nav >> text=Proposals")
        page.click("a:has-text('Restatement of G100:')")
        page.wait_for_load_state()
        assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.datasets.length") == 2
        page.get_by_label("Reason").fill("<b>Material</b>")
        page.get_by_role("button", name="Restate").click()
    says(page, "The proposal is restated")
    says(page, "<b>Material</b>")
    page.click("text=Meetings and cases")
    page.click("text=Index committee")
    page.get_by_label("Text").fill("The restatement was agreed.")
    page.click("button:has-text('minutes')")
    page.click("nav >> text=Announcements")
    says(page, "G100: levels restated")


def auditor(person, ledger, tmp_path):
    page = person("auditor")
    page.click("nav >> text=Indices")
    page.get_by_role("link", name="G100", exact=True).click()
    page.wait_for_load_state()
    assert page.evaluate("Chart.getChart(document.querySelector('canvas')).data.labels.length") > 400
    says(page, "Indicative, for")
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


def test_each_roles_day(demo, tmp_path):
    [(published,)] = demo.ledger.sql("SELECT count(*) FROM indices_index WHERE published_through IS NOT NULL")
    assert published == len(methodologies(*[dt.date.min] * 3))
    operations(demo.person, tmp_path)
    committee(demo.person)
    auditor(demo.person, demo.ledger, tmp_path)
