from playwright.sync_api import expect

from tests.support.browser import says
from tests.support.ledger import MEMBERS, closes, rules

DRAWN = "Chart.getChart(document.querySelector('canvas')).data.datasets.map((line) => line.data)"


def test_operations_find_a_security_correct_its_price_and_compare_two_indices(site):
    site.ledger.start(
        members=MEMBERS + "\n2024-03-04,U,C,add",
        u=rules("U", name="Cedars"),
        march=closes(d04=(100, 50, 25), d05=(150, 50, 20)),
        april=closes("2024-04", d05=(200, 50, 30)),
    )
    site.ledger.run("calculate")
    page = site.person("operations")
    page.goto("/admin/securities/")
    page.locator("#content").get_by_label("Search").fill("ALDER")
    page.keyboard.press("Enter")
    says(page, "1 to 1 of 1")
    page.get_by_role("link", name="A", exact=True).click()
    says(page, "66.6667%")  # 200,000 of 300,000
    page.get_by_role("button", name="1M").press("Enter")
    says(page, "2024-03-05 to 2024-04-05")
    assert page.evaluate(DRAWN) == [[150, 200]]

    page.get_by_role("link", name="Correct a price").click()
    field = page.locator("[name=security]")
    field.fill("")
    field.press_sequentially("bir")
    expect(page.locator(f"#{field.get_attribute('list')} option")).to_have_attribute("value", "B")
    for name, value in {"security": "b", "date": "2024-04-05", "close": "51", "reason": "The vendor's error"}.items():
        page.fill(f"[name={name}]", value)
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("button", name="Propose")).to_be_visible(timeout=60_000)

    page.goto("/admin/index/T/")
    page.get_by_role("button", name="1M").click()
    page.get_by_label("Compare with").select_option("U")
    page.get_by_role("button", name="Compare").click()
    says(page, "2024-03-05 to 2024-04-05, rebased to 100")
    assert [(line[0], line[-1]) for line in page.evaluate(DRAWN)] == [(100, 120), (100, 150)]  # 1500/1250, and 30/20
    page.get_by_role("link", name="As a table").click()
    says(page, "1,500.00")
