import datetime as dt
import re
from decimal import Decimal

import pytest
from django.test import Client

from events.numbers import round_values
from events.toolkit.panels import Link
from governance.announcements.releasing import release_due
from governance.documents.performance import performance
from indices.models import Index
from tests.support.factories import signed_in
from tests.support.ledger import closes, rules
from tests.support.pdf import text_of_pdf


def test_a_later_version_and_a_cessation_are_in_no_document_until_announced(ledger, office, clock):
    clock("2024-03-05 22:30")
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    client, stranger = signed_in("client", indices=["T"]), Client()
    pages = ("methodology/", "methodology/?version=2", "benchmark-statement/", "factsheet/", "factsheet.pdf")
    assert {stranger.get(f"/site/indices/T/{page}").status_code for page in pages} == {302}
    assert {signed_in("client").get(f"/api/v1/indices/T/{page}").status_code for page in pages} == {404}
    Index.objects.update(is_public=True)

    def read():
        readers = ((client, "api/v1"), (stranger, "site"))
        return [who.get(f"/{root}/indices/T/{page}").content for who, root in readers for page in pages]

    before = read()
    ledger.record(
        v2=rules(effective="2024-03-20", weighting="{scheme: float_cap, cap: {max: 77%}}"),
    )
    office.propose(office.committee[0], "/admin/decide/cease/", index="T", date="2024-03-28", reason="Unused")
    office.decide("approve")
    ledger.run("calculate")
    assert read() == before
    clock("2024-03-19 23:00")
    release_due()
    after = read()
    for current, coming, statement in (after[:3], after[5:8]):
        assert b"Version 2, effective 2024-03-20 (announced)" in current and b"maximum 77%" in current
        assert b"capped at 77%" in coming and b"capped at 77%" not in current + statement
        assert b"announced for 2024-03-20" in statement and b"not calculated after 2024-03-28" in statement


def test_returns_follow_from_arithmetic():
    days = {"2020-06-30": 80, "2020-12-31": 100, "2021-06-30": 125, "2021-12-31": 110, "2022-12-30": 99}
    days |= {"2023-12-29": 198, "2024-07-01": 216}
    levels = {dt.date.fromisoformat(day): Decimal(level) for day, level in days.items()}
    cumulative, annualised, yearly = performance({"S": levels}, max(levels), dt.date(2021, 12, 31))
    assert cumulative.rows == [["S", "216.00", "9.09%", "9.09%", "9.09%", "118.18%", "72.80%*", "170.00%*"]]
    assert annualised.rows[0][1:5] == ["20.00%*", "n/a", "n/a", f"{2.7 ** (365.25 / 1462) - 1:.2%}*"]  # 1.2³ = 1.728
    assert [yearly.columns[1:], yearly.rows[0][1:]] == [["2021", "2022", "2023"], ["10.00%*", "-10.00%", "100.00%"]]


@pytest.mark.parametrize(
    ("low", "high", "values"),
    [
        ("980", "1130", "950 1000 1050 1100 1150"),
        ("0.93", "1.21", "0.9 1.0 1.1 1.2 1.3"),
        ("0", "0", "0.0 0.2 0.4 0.6 0.8 1.0"),
    ],
)
def test_axis_values_are_round(low, high, values):
    assert [f"{value:f}" for value in round_values(Decimal(low), Decimal(high))] == values.split()


def test_the_pdf_has_the_figures_of_the_page_and_loses_no_character(ledger):
    ledger.start(
        t=rules(name="Łódź <b> Индекс 株", launch_date="2024-03-05"), prices=closes(d04=(100, 50), d05=(110, 50))
    )
    ledger.run("calculate")
    client = signed_in("client", indices=["T"])
    page, pdf = (client.get(f"/api/v1/indices/T/{name}") for name in ("factsheet/", "factsheet.pdf"))
    text = text_of_pdf(pdf.content)
    figures = ["1,050.00", "5.00%*", "0.00%*", "52.38%", "47.62%", "100.00%"]  # 110,000 and 100,000 of 210,000
    for shown in (page.text.partition("<body>")[2], text):
        assert re.findall(r"[\d.]+%\*?|1,050\.00", shown) == figures
        assert "Back-tested" in shown
    assert "Łódź <b> Индекс [U+682A]" in text and "Unicode number" in text


@pytest.mark.parametrize(("first", "later"), [({"launch_date": "2024-03-05"}, {}), ({}, {"launch_date": "2024-03-05"})])
def test_the_launch_date_is_the_first_versions_everywhere(ledger, first, later):
    prices = closes(d04=(100, 50), d05=(110, 50), d06=(120, 50))
    ledger.start(t=rules(**first), v2=rules(effective="2024-03-06", **later), prices=prices)
    ledger.run("calculate")
    client, staff, launch = signed_in("client", indices=["T"]), signed_in("operations"), first.get("launch_date")
    index = client.get("/api/v1/indices/T/").json()
    assert (index["launch_date"], index["methodology"].get("launch_date")) == (launch, launch)
    for page in ("factsheet", "benchmark-statement", "methodology"):
        text = client.get(f"/api/v1/indices/T/{page}/").text
        assert ("are back-tested" in text, "Launch date" in text) == (bool(launch), False)
    assert ("are back-tested" in staff.get(Link.to("", "index", "T").url).text) == bool(launch)
