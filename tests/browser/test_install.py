"""From an empty home to a published index, with nothing but `serve` and the link that it prints."""

import re

from tests.support.browser import says, sign_in, visitor
from tests.support.installation import PROJECT, Installation, eventually

PASSWORD = "correct horse battery"
WALK_THROUGH = (PROJECT / "docs/first-index.md").read_text()
FILES = dict(re.findall(r"`(\w+\.(?:csv|yaml))`[^`]*```(?:csv|yaml)\n(.*?)```", WALK_THROUGH, re.DOTALL))


def press(page, text):
    page.get_by_role("button", name=text, exact=True).click()


def take_step(page, name):
    page.goto("/admin/")
    page.locator("#content").get_by_role("link", name=name).click()


def set_up(page, link):
    page.goto("/")
    says(page, "open the one-time link")
    page.goto(link)
    page.get_by_label("Name").fill("ann")
    page.get_by_label("E-mail address").fill("ann@example.invalid")
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("The password again").fill(PASSWORD)
    page.get_by_label("Your own role").select_option("operations")
    press(page, "Create and sign in")
    says(page, "Steps to your first index")


def invite_committee(page, *names):
    take_step(page, "Invite your colleagues")
    for place, name in enumerate(names, 1):
        page.get_by_label(f"Name {place}").fill(name)
        page.get_by_label(f"E-mail address {place}").fill(f"{name}@example.invalid")
    page.locator("#content").get_by_role("spinbutton", name="Quorum").fill("1")
    press(page, "Invite the team")
    says(page, "Copy these links now")
    return page.locator("dd").all_inner_texts()


def join(site, address, name, link):
    page = visitor(site.browser, address)
    page.goto(link)
    page.fill("[name=new_password1]", PASSWORD)
    page.fill("[name=new_password2]", PASSWORD)
    press(page, "Set the password")
    says(page, "Your password is set")
    site.pages += [page, sign_in(site.browser, address, name, PASSWORD)]
    return site.pages[-1]


def upload(page, step, name):
    take_step(page, step)
    page.set_input_files("[name=file]", {"name": name, "mimeType": "text/csv", "buffer": FILES[name].encode()})
    press(page, "Preview")
    press(page, "Record")
    says(page, f"{name.removesuffix('.csv')}: ")


def propose(page):
    take_step(page, "Design and propose an index")
    page.get_by_role("link", name="Start from the template").click()
    page.get_by_label("Methodology").fill(FILES["farm.yaml"])
    press(page, "Test")
    says(page, "1,312.50")
    press(page, "Save and propose")
    page.get_by_label("Reason and source").fill("Our first index")
    press(page, "Preview")
    press(page, "Propose")
    says(page, "You proposed this")


def test_from_an_empty_home_to_a_published_index(site, tmp_path, request):
    empty = Installation(tmp_path / "empty", INDEXLEDGER_SWEEP_SECONDS="1", INDEXLEDGER_JOB_WAIT_SECONDS="25")
    request.addfinalizer(empty.stop_all)
    address = empty.serve("--workers", "1")
    [link] = re.findall(r"http\S+/setup/\S+", (empty.folder / "processes.log").read_text())
    site.pages.append(ann := visitor(site.browser, address))
    set_up(ann, link)
    links = invite_committee(ann, "bob", "cy")
    bob, cy = (join(site, address, *invited) for invited in zip(("bob", "cy"), links, strict=True))
    upload(ann, "Upload the securities", "securities.csv")
    upload(ann, "Upload the closes", "prices.csv")
    propose(bob)
    take_step(cy, "Vote on it")
    cy.get_by_label("Reason").fill("The back-test is as we expected")
    press(cy, "Approve")
    says(cy, "The proposal is approved")
    eventually(lambda: "Steps to your first index" not in ann.goto("/admin/").text())
    ann.goto("/admin/index/FARM/")
    says(ann, "1,312.50")  # 1000 × (150 + 100) / 200 by Friday's reset, and then half of SEEDCO's 10%
