import shutil
from contextlib import contextmanager
from functools import cached_property

from playwright.sync_api import expect, sync_playwright

from tests.support.visitor import add_account

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PATIENCE = 60_000
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def visitor(browser, address, **options):
    """A new visitor's page. `page.faults` collects script errors, failed requests and anything fetched from outside."""
    page = browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options, base_url=address).new_page()
    page.set_default_timeout(PATIENCE)
    page.faults = []
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("response", lambda reply: reply.status >= 400 and page.faults.append(f"{reply.status} {reply.url}"))
    page.on("request", lambda sent: sent.url.startswith((address, "data:")) or page.faults.append(sent.url))
    return page


def sign_in(browser, address, username, password, **options):
    page = visitor(browser, address, **options)
    page.goto("/")
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    page.press("[name=password]", "Enter")
    page.wait_for_url("/admin/")  # whole, since the sign-in page's own address ends in ?next=/admin/
    return page


def says(page, text):
    """It waits, since a click may still be loading the page."""
    expect(page.locator("body")).to_contain_text(text, timeout=PATIENCE)


class Site:
    def __init__(self, ledger, browser, passwords=None):
        self.ledger, self.browser, self.pages, self.passwords = ledger, browser, [], dict(passwords or {})

    @cached_property
    def address(self):
        return self.ledger.serve("--no-scheduler", "--workers", "1")

    def person(self, name, **options):
        """A user who is named for their role, such as "committee-2". One that is new is added."""
        if name not in self.passwords:
            self.passwords[name] = add_account(self.ledger, name, name.partition("-")[0]).password
        self.pages.append(sign_in(self.browser, self.address, name, self.passwords[name], **options))
        return self.pages[-1]
