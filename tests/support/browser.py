import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def sign_in(browser, address, username, password, **options):
    """A new visitor's page. `page.faults` collects script errors, failed requests and anything fetched from outside."""
    page = browser.new_context(viewport={"width": 1440, "height": 900}, base_url=address, **options).new_page()
    page.faults = []
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("response", lambda reply: reply.status >= 400 and page.faults.append(f"{reply.status} {reply.url}"))
    page.on("request", lambda sent: sent.url.startswith((address, "data:")) or page.faults.append(sent.url))
    page.goto("/")
    page.fill("[name=username]", username)
    page.fill("[name=password]", password)
    page.press("[name=password]", "Enter")
    page.wait_for_url("**/admin/")
    return page
