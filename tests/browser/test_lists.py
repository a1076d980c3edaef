from tests.support.browser import says
from tests.support.ledger import MEMBERS, SECURITIES, SHARES, closes, rules


def test_a_list_is_searched_sorted_and_downloaded(site):
    site.ledger.record(
        securities=SECURITIES,
        shares=SHARES,
        members=MEMBERS + "\n2024-03-04,U,C,add",
        t=rules(name="Trees"),
        u=rules("U", name="Cedars"),
        prices=closes(d04=(100, 50, 25), d05=(110, 50, 25)),
    )
    site.ledger.run("calculate")
    page = site.person("auditor")
    page.click("nav >> text=Indices")
    page.get_by_role("link", name="Name", exact=True).click()
    page.wait_for_selector("th[aria-sort=ascending] >> text=Name")
    assert page.locator("tbody td:first-child").all_inner_texts() == ["U", "T"]
    page.locator("#content").get_by_label("Search").fill("trees")
    page.keyboard.press("Enter")
    says(page, "1 to 1 of 1")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.path().read_text().splitlines()[1:] == ["T,Trees,equity,2024-03-05,USD/price,1050.00,+5.00%"]
