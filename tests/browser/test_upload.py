"""A vendor's file with unknown columns, in a real Chromium."""

import os

import pytest

from tests.support.browser import CHROMIUM, chromium, sign_in
from tests.support.ledger import closes
from tests.support.visitor import add_account

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")


def test_choosing_columns_and_saving_a_feed(install, tmp_path):
    ledger = install(INDEXLEDGER_JOB_WAIT_SECONDS="25")
    ledger.start(prices=closes(d04=(100, 50), d05=(100, None), d06=(100, 50)))
    ledger.run("calculate")
    password = add_account(ledger, "olga", "operations").password
    (file := tmp_path / "kurs_0305.csv").write_text(
        "Dag;Papper;Serie;Slut\n2024-03-07;A;EQ;19000\n2024-03-07;A;BL;1\n2024-03-07;B;EQ;5100\n"
    )
    with chromium() as browser:
        page = sign_in(browser, ledger.serve("--no-scheduler"), "olga", password)
        page.click("text=Upload files")
        with page.expect_download() as download:
            page.get_by_role("link", name="prices.csv", exact=True).click()
        assert download.value.path().read_text().strip() == "date,security,close,volume"
        page.screenshot(path=tmp_path / "upload.png", full_page=True)
        page.set_input_files("[name=file]", file)
        page.click("button:has-text('Preview')")
        for heading, column in (("Dag", "date"), ("Papper", "security"), ("Slut", "close")):
            page.get_by_label(f"{heading} means").select_option(column)
        page.screenshot(path=tmp_path / "unknown.png", full_page=True)
        for label, text in (("Conditions", "Serie=EQ"), ("Scales", "close=0.01"), ("Save as a feed", "nordic")):
            page.get_by_label(label).fill(text)
        page.click("button:has-text('Read again')")
        assert "+90.00%" in page.locator("section", has_text="Largest moves").inner_text()
        page.screenshot(path=tmp_path / "preview.png", full_page=True)
        page.click("button:has-text('Record, and propose the feed')")
        assert "prices: 2 new" in page.inner_text("body")
        assert "The feed is proposal" in page.inner_text("body")
    assert page.faults == []
