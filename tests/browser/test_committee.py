from tests.support.browser import says
from tests.support.ledger import closes, rules


def test_the_committee_reads_a_case_declares_a_conflict_and_votes_with_reasons(site):
    site.ledger.start(t=rules(returns="[price, total]"), prices=closes(d04=(100, 50), d05=(110, 50)))
    site.ledger.run("calculate")
    site.ledger.record(actions="ex_date,security,action,amount\n2024-03-05,A,dividend,1.75")
    site.ledger.run("calculate")
    first, second, third = (site.person(name) for name in ("committee", "committee-2", "committee-3"))

    def vote(page, reason):
        page.get_by_label("Reason").fill(reason)
        page.get_by_role("button", name="Restate").click()

    for page in (first, second, third):
        page.click("a:has-text('Restatement of T')")
        says(page, "a late dividend of 1.75 on A")
    vote(first, "")
    says(first, "Give the reason for your vote")
    vote(first, "Material")
    says(first, "You have voted on this already")
    first.get_by_role("link", name="Declare a conflict").click()
    first.get_by_label("Your interest").fill("I advise a fund that tracks it")
    first.get_by_role("button", name="Declare").click()
    says(first, "It sets aside 1 vote of yours")
    vote(second, "Material")
    says(second, "no longer counts: a conflict of interest")
    vote(third, "Agreed")
    says(third, "The proposal is restated")
    says(third, "What it recorded")


def test_a_meeting_records_who_attended(site):
    site.ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    site.ledger.run("calculate")
    page = site.person("committee")
    page.goto("/admin/matters/")
    page.get_by_role("link", name="New meeting").click()
    page.get_by_role("button", name="Record").click()
    page.get_by_role("checkbox", name="committee").check()
    page.get_by_label("Others present").fill("Ada Lee")
    page.get_by_role("button", name="Record attendance").click()
    says(page, "Recorded: committee, Ada Lee.")
    page.locator("#content li").get_by_role("link", name="T", exact=True).first.click()
    page.wait_for_url("**/admin/index/T/")
