from tests.support.browser import says
from tests.support.ledger import SECURITIES, closes


def test_from_recorded_prices_to_a_proposed_launch(site):
    site.ledger.record(securities=SECURITIES, prices=closes(d04=(100, 50, 25), d05=(110, 50, 25), d06=(130, 50, 25)))
    page = site.person("committee")
    page.goto("/admin/decide/")
    page.locator("#content").get_by_role("link", name="Design an index").first.click()
    page.get_by_role("link", name="Start from the template").click()
    box = page.get_by_label("Methodology")
    text = box.input_value()
    box.fill(text.replace("kind: equity", "kind: equity\nnmae: Trees"))
    page.get_by_role("button", name="Test").click()
    page.get_by_role("link", name="Line 5").press("Enter")
    assert "Did you mean name?" in page.locator(".il-marked").inner_text()
    page.keyboard.type("# ")
    assert "\n# nmae" in box.input_value()
    assert page.locator(".il-marked").count() == 0
    page.keyboard.press("Tab")
    page.keyboard.type("a, b")
    page.get_by_label("Or benchmark security").fill("C")
    page.get_by_role("button", name="Test").click()
    says(page, "Tracking error")
    says(page, "1,150.00")
    page.get_by_role("button", name="Save and propose").click()
    page.get_by_label("Reason and source").fill("A client asked")
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Propose").click()
    says(page, "It counts once it is approved")
    page.goto("/admin/designs/")
    page.get_by_role("link", name="New index").click()
    says(page, "Proposed as proposal")
