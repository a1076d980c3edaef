from tests.support.browser import says
from tests.support.ledger import closes


def test_a_hold_is_mended_from_the_daily_close(site):
    site.ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    site.ledger.run("calculate")
    site.ledger.record(prices=closes(d06=(1120, 50)))
    site.ledger.refusal("calculate")
    page = site.person("operations")
    page.click("nav >> text=Daily close")
    page.locator("tbody").get_by_role("link", name="T", exact=True).click()
    says(page, "6,100.00")  # (1,120,000 + 100,000) / 200
    says(page, "not published")
    page.get_by_role("link", name="Correct the price").click()
    page.get_by_label("Close").last.fill("112")
    page.get_by_label("Reason and source").fill("A digit too many")
    page.get_by_role("button", name="Preview").click()
    says(page, "A is Alder, listed on XNYS and priced in USD")
    page.get_by_role("button", name="Propose").click()
    says(page, "It counts once it is approved")


def test_the_checklist_leads_to_a_missing_close(site):
    site.ledger.start(prices=closes(d04=(100, 50), d05=(110, None)))
    site.ledger.run("calculate")
    page = site.person("operations")
    page.click("nav >> text=Daily close")
    page.locator("#content").get_by_role("link", name="Checklist").click()
    page.get_by_role("link", name="Go to 2024-03-06").click()
    page.get_by_role("link", name="Day before").click()
    says(page, "Carried, with no close: B")
    page.get_by_role("link", name="List the missing").click()
    says(page, "Birch")
    page.get_by_role("link", name="Enter its close").click()
    assert [page.input_value(f"#id_{name}") for name in ("security", "date")] == ["B", "2024-03-05"]
