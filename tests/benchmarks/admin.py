"""Every kind of page of the admin site, on a large installation."""

import re
import sys
from functools import partial

import requests

from tests.benchmarks.measure import Row, best_of
from tests.support.crawling import crawl
from tests.support.installation import Installation

SEARCHES = [
    "type=prices.recorded",
    "actor=demo",
    "security=ALSE",
    "security=S09999",
    "index=G100",
    "about_from=2025-01-01",
    "about_from=2000-01-01&about_to=2021-01-01",
    "actor=feed&about_from=2025-01-01",
    "recorded_from=2020-01-01",
    "recorded_to=2020-01-01",
    "q=filing",
    "o=6",
    "o=-6",
]
FOR_ALL = ["", "find/?q=s0999", "securities/?q=s09", "securities/S09999/", "securities/ALSE/"]
FOR_ALL += [f"index/{code}/" for code in ("LARGE", "WORLD", "G100", "G100-MAT", "G100-HEDGED", "LOWVOL", "AGC22")]


def _signed_in(address, name, password):
    browser = requests.Session()
    token = browser.get(f"{address}/admin/login/").cookies["csrftoken"]
    browser.post(f"{address}/admin/login/", {"username": name, "password": password, "csrfmiddlewaretoken": token})
    return browser


def time_pages(address, passwords):
    """Each page's first time and its best, in seconds."""
    times, seen = {}, set()
    for role in ("auditor", "committee", "operations"):
        browser = _signed_in(address, role, passwords[role])

        def visit(url, role=role, browser=browser):
            get = partial(browser.get, address + url)
            first, reply = best_of(1, get)
            assert reply.status_code == 200, url
            times[f"{url} ({role})"] = first, best_of(2, get)[0]
            return reply.text

        searches = [f"log/?{query}" for query in SEARCHES if role == "auditor"]
        crawl(visit, [f"/admin/{url}" for url in (*FOR_ALL, *searches)], seen)
    return times


def admin_pages(folder):
    ledger = Installation(folder, DJANGO_SETTINGS_MODULE="config.settings")
    passwords = dict(re.findall(r"^(\S+) +\S+ +(\S+) +\w{40}$", ledger.run("demo").out, re.MULTILINE))
    assert ledger.spawn(command=[sys.executable, "-m", "tests.benchmarks.fill_log", folder]).wait() == 0
    ledger.attempt("calculate")  # a review of the whole market may now be held
    try:
        times = time_pages(ledger.serve("--no-scheduler", "--workers", "1"), passwords)
    finally:
        ledger.stop_all()
    for page in sorted(times, key=times.get, reverse=True)[:5]:
        print(f"    {times[page][0] * 1000:.0f} ms, then {times[page][1] * 1000:.0f} ms: {page}", file=sys.stderr)
    first, slowest = (max(own) * 1000 for own in zip(*times.values(), strict=True))
    yield Row(
        "pages: 10,000 securities, a million events",
        f"slowest of {len(times)}: {slowest:.0f} ms, {first:.0f} at first visit",
        "under 500 ms",
        slowest < 500,
    )
