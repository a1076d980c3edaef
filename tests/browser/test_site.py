"""A client's day and a stranger's, on the demo's client site."""

import csv

from playwright.sync_api import expect

from tests.browser.test_every_page import DESK, PHONE, keep_picture, serious
from tests.support.browser import says, visitor


def check(page):
    """Light, dark and at a phone's width."""
    page.wait_for_load_state()
    name = page.url.partition("/site/")[2]
    assert serious(page) == [], name
    keep_picture(page, f"site light {name}")
    page.emulate_media(color_scheme="dark")
    assert serious(page, runOnly=["color-contrast", "link-in-text-block"]) == [], name
    keep_picture(page, f"site dark {name}")
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(PHONE)
    page.wait_for_function(f"document.documentElement.scrollWidth <= {PHONE['width']}")
    keep_picture(page, f"site phone {name}")
    page.set_viewport_size(DESK)


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()
    check(page)


def downloaded(page, name, separator=","):
    with page.expect_download() as download:
        page.get_by_role("link", name=name, exact=True).first.click()
    return list(csv.DictReader(download.value.path().read_text().splitlines(), delimiter=separator))


def arrive(demo):
    demo.pages.append(page := visitor(demo.browser, demo.address))
    return page


def test_a_clients_day(demo):
    page = arrive(demo)
    page.goto("/site/indices/G100/")
    check(page)
    page.get_by_label("Username").fill("client")
    page.get_by_label("Password").fill(demo.passwords["client"])
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url("**/site/indices/G100/")
    page.get_by_role("button", name="1M").click()
    assert 15 < page.evaluate("Chart.getChart(document.querySelector('canvas')).data.labels.length") < 26
    check(page)
    level = [one for one in downloaded(page, "Download CSV") if (one["currency"], one["return"]) == ("USD", "price")][
        -1
    ]
    says(page, f"{float(level['level']):,.2f}")
    follow(page, "Constituents")
    assert abs(sum(float(one["weight"]) for one in downloaded(page, "Download CSV")) - 1) < 1e-9
    for tab in ("Pro-forma", "Coming events", "Announcements", "Holidays"):
        follow(page, tab)
    holidays = downloaded(page, "Download CSV")
    follow(page, "Files")
    filed = downloaded(page, page.get_by_role("link", name="_holidays_").first.inner_text(), "\t")
    assert all(one in holidays for one in filed)
    assert {one["date"] for one in downloaded(page, "Close", "\t")} == {level["date"]}
    follow(page, "Indices")
    follow(page, "My account")
    page.get_by_label("GLOBAG").uncheck()
    page.get_by_role("button", name="Save choices").click()
    says(page, "Saved.")
    expect(page.get_by_label("GLOBAG")).not_to_be_checked()
    page.get_by_role("button", name="Add one").click()
    says(page, "Copy this now")
    token = page.locator("dd").inner_text()
    mine = page.request.get("/api/v1/indices/", headers={"Authorization": f"Token {token}"}).json()["results"]
    assert [one["code"] for one in mine] == ["G100", "GLOBAG"]
    page.get_by_role("button", name="Sign out").click()
    says(page, "Public indices")
    page.goto("/site/indices/G100/")
    assert "/site/login/" in page.url


def test_a_strangers_day(demo):
    page = arrive(demo)
    page.goto("/")
    follow(page, "Clients and visitors: go to the client site")
    assert page.locator("tbody a").all_inner_texts() == ["AGC22"]
    follow(page, "AGC22")
    says(page, "are back-tested")
    says(page, "fictional")
    assert {one["back_tested"] for one in downloaded(page, "Download CSV")} == {"true", "false"}
    expect(page.get_by_role("link", name="Constituents")).to_have_count(0)
    for tab in ("Announcements", "Holidays"):
        follow(page, tab)
    for address in ("AGC22/constituents/", "G100/", "NOTHING/"):
        page.goto(f"/site/indices/{address}")
        expect(page.get_by_role("heading")).to_have_text("Sign in")
    follow(page, "Forgotten your password, or never had one?")
