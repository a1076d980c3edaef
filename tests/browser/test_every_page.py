"""Every kind of page of the demo: light, dark and at a phone's width. Set SCREENSHOTS to a folder to keep pictures."""

import os
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

from tests.support.browser import says, visitor
from tests.support.crawling import crawl

DESK, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}
# What people wrote, such as a methodology, and the columns of their files, are shown as they are: as code.
OUR_WORDS = """() => {
  const copy = document.body.cloneNode(true);
  copy.querySelectorAll("pre, code, textarea, script, style, [class*=symbols]").forEach((one) => one.remove());
  copy.querySelectorAll("*").forEach((one) => one.append(" "));
  return copy.textContent;
}"""
INTERNAL = re.compile(r"(?<![\w/.-])[a-z]+(?:(?:_[a-z]+)+|\.(?:recorded|withdrawn))(?![\w/]|\.\w)")


def serious(page, **options):
    found = Axe().run(page, options={"resultTypes": ["violations"], **options}).response["violations"]
    return [
        f"{one['id']}: {one['nodes'][0]['html'][:150]}" for one in found if one["impact"] in {"serious", "critical"}
    ]


def keep_picture(page, name):
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{re.sub(r'[^A-Za-z0-9]+', '-', name)[:120]}.png", full_page=True)


def faults_of(page, name):
    faults = [*serious(page), *(f"internal name: {one}" for one in set(INTERNAL.findall(page.evaluate(OUR_WORDS))))]
    keep_picture(page, f"light {name}")
    page.evaluate("document.documentElement.classList.add('dark')")
    faults += [f"dark, {fault}" for fault in serious(page, runOnly=["color-contrast", "link-in-text-block"])]
    keep_picture(page, f"dark {name}")
    page.evaluate("document.documentElement.classList.remove('dark')")
    page.set_viewport_size(PHONE)
    if page.evaluate("document.documentElement.scrollWidth") > PHONE["width"] and "factsheet" not in name:
        faults.append("wider than a phone")
    keep_picture(page, f"phone {name}")
    page.set_viewport_size(DESK)
    return [f"{name}: {fault}" for fault in faults]


def test_every_page_is_accessible_and_without_internal_names(demo):
    faults, seen = [], set()

    def visiting(page, role):
        def visit(url):
            page.goto(url)
            faults.extend(faults_of(page, f"{role} {url}"))
            return page.content()

        return visit

    member = demo.person("committee")
    for preset in ("", "?preset=equal-weight"):
        member.goto(f"/admin/designs/new/{preset}")
        member.get_by_role("button", name="Save", exact=True).click()
        member.wait_for_url(re.compile(r"/designs/\d+/"))
    draft = int(re.search(r"/designs/(\d+)/", member.url)[1])
    member.goto("/admin/conflicts/new/")
    member.locator("#content").get_by_label("Security").fill("alse")
    member.get_by_label("Your interest").fill("A director")
    member.get_by_role("button", name="Declare").click()
    says(member, "A director")
    starts = {
        "operations": ["", "find/?q=al"],
        "committee": ["", "index/G100/", "index/WORLD/", "index/AGC22/", f"designs/{draft}/?test=1"],
        "auditor": ["", f"designs/compare/?first={draft - 1}&second={draft}", "index/G100-HEDGED/", "index/AGLIVE/"],
    }
    for role, urls in starts.items():
        crawl(visiting(demo.person(role), role), [f"/admin/{url}" for url in urls], seen)
    crawl(visiting(visitor(demo.browser, demo.address), "nobody"), ["/admin/login/"], seen)
    assert len(seen) > 60
    assert not faults, "\n".join(faults)


def test_the_keyboard_alone_finds_a_security_changes_the_theme_and_signs_out(demo):
    page = demo.person("auditor")

    def tab_to(name):
        for _ in range(40):
            page.keyboard.press("Tab")
            if name in page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.innerText"):
                return
        raise AssertionError(f"Tab does not reach {name}")

    tab_to("Find a security")
    page.keyboard.type("alse\n")
    page.wait_for_url("**/find/**")
    tab_to("Skip to the content")
    page.keyboard.press("Enter")
    tab_to("ALSE")
    page.keyboard.press("Enter")
    page.wait_for_url("**/securities/ALSE/")
    tab_to("Theme")
    page.keyboard.type("Dark")
    page.wait_for_selector("html.dark")
    tab_to("Sign out")
    page.keyboard.press("Enter")
    page.wait_for_url("**/logout/")
    page.goto("/admin/")
    says(page, "Password")
