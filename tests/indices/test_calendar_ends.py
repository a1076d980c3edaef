"""Holidays that the library lists date by date, and that stop with no stated bound."""

import datetime as dt
import sys
from decimal import Decimal

import holidays
import pandas as pd
import pytest
from exchange_calendars.calendar_utils import _default_calendar_factories as EXCHANGES

from events import log
from events.schemas.rows import Recorded
from indices import calendar_table, calendars, listed_holidays
from indices.calendars import from_library
from tests.support.ledger import closes, rules

EID = "date,calendar,status\n2027-03-10,XIDX,closed"


def start(ledger, first, prices, exchange="XIDX", **keys):
    """A and B, whose level is 5 × A + 10 × B."""
    ledger.start(
        securities=f"security,name,exchange,currency,country\nA,Alder,{exchange},USD,ID\nB,Birch,{exchange},USD,ID",
        shares=f"date,security,shares\n{first},A,1000\n{first},B,2000",
        members=f"date,index,security,change\n{first},T,A,add\n{first},T,B,add",
        t=rules(**{"base": f"{{date: {first}, value: 1000}}", "calendar": exchange} | keys),
        prices=prices,
    )


def whole_year(exchange):
    days = holidays.country_holidays({"XIDX": "ID", "XSES": "SG"}[exchange], years=2027)
    return "\n".join(["date,calendar,status", *(f"{day},{exchange},closed" for day in days if day.weekday() < 5)])


def warnings(person):
    person.force_login(person.user, "django.contrib.auth.backends.ModelBackend")  # the clock has moved
    page = person.get("/admin/").context["page"]
    tables = [panel for panel in page.panels if panel and panel.title == "Calendars that need holidays"]
    return [(name, int(year), words) for table in tables for name, year, words, *_ in table.rows]


@pytest.mark.parametrize(
    ("name", "known", "unknown"),
    [
        ("XIDX", 2026, 2027),
        ("JKT", 2026, 2027),
        ("XIDX", 2002, 2001),
        ("XKAR", 2025, 2026),
        ("XKAR", 2002, 2001),
        ("XTAI", 2026, 2027),
        ("XPHS", 2027, 2028),
        ("XBKK", 2029, 2030),
        ("XKLS", 2029, 2030),
        ("XBOM", 1999, 1998),
        ("XTKS", 2040, 2041),
    ],
)
def test_a_year_whose_listed_holidays_are_missing_is_not_known(name, known, unknown):
    assert from_library(name, known).year == known
    assert from_library(name, unknown) is None


@pytest.mark.parametrize(
    ("name", "country", "last"), [("XIDX", "ID", 2026), ("XKAR", "PK", 2025), ("XPHS", "PH", 2027)]
)
def test_another_library_agrees_on_the_last_year_with_eid_al_fitr(name, country, last):
    def is_shut_around_eid(year):
        eid = min(holidays.country_holidays(country, years=year, language="en_US").get_named("Fitr"))
        return any(-1 <= (day - eid).days <= 1 for day in calendar_table.year_of(name, year).closed)

    assert (is_shut_around_eid(last), is_shut_around_eid(last + 1)) == (True, False)


def yearly_lists(exchange):
    """The years of each of its lists of closed days that has a date in most years, over ten or more."""
    closed = set(map(pd.Timestamp, exchange.__new__(exchange).adhoc_holidays))
    for name, value in (vars(sys.modules[exchange.__module__]) | vars(exchange)).items():
        dates = list(value.values() if isinstance(value, dict) else value) if isinstance(value, SEQUENCES) else []
        if dates and all(isinstance(date, dt.date) for date in dates):
            years = {date.year for date in dates}
            is_yearly = len(years) >= max(10, 0.7 * (max(years) - min(years)))
            if is_yearly and len(closed.intersection(dates)) > len(dates) / 2:
                yield name, years


SEQUENCES = (list, tuple, dict, pd.DatetimeIndex)


def test_every_yearly_list_in_the_library_is_accounted_for():
    """If this fails after an upgrade, read the new lists and put listed_holidays.py right."""
    ends = {
        name: {name: max(years) for name, years in yearly_lists(exchange)}
        for name, exchange in EXCHANGES.items()
        if exchange.bound_max() is None
    }
    ends["XIDX"]["vesak_day"] += 1  # that of 2026 is a Sunday, and is left out
    del ends["XKLS"]["misc_adhoc"]  # one-off closures
    found = {name: min(lists.values()) for name, lists in ends.items() if lists}
    assert found == {name: listed.last for name, listed in listed_holidays.LISTED.items()}
    for name, listed in listed_holidays.LISTED.items():
        assert listed.last - (name == "XIDX") == listed_holidays.last_in_library(name)


@pytest.fixture
def another_release(monkeypatch):
    def forget():
        for cached in (calendar_table._lines, calendar_table._years, calendars._exchange, calendars._aliases):
            cached.cache_clear()
        listed_holidays.last_in_library.cache_clear()

    monkeypatch.setattr(calendar_table, "library", lambda: "exchange_calendars 4.99")
    forget()
    yield
    forget()


@pytest.mark.thorough
def test_another_release_is_believed_as_far_as_its_own_lists_go(another_release, monkeypatch):
    module, eid = sys.modules[EXCHANGES["XPHS"].__module__], dt.date(2028, 2, 28)
    for name, date in (("philippines_eid_al_fitr", eid), ("philippines_eid_al_adha", "2028-05-05")):
        monkeypatch.setattr(module, name, getattr(module, name).append(pd.to_datetime([date])))
    assert eid in from_library("XPHS", 2028).closed
    assert from_library("XPHS", 2028).library == "exchange_calendars 4.99"
    assert from_library("XPHS", 2029) is from_library("JKT", 2027) is None


def test_a_release_that_renames_a_list_is_believed_no_further(another_release, monkeypatch):
    monkeypatch.delattr(sys.modules[EXCHANGES["XPHS"].__module__], "philippines_eid_al_adha")
    assert from_library("XPHS", 2028) is None


def test_jakarta_is_refused_in_2027_until_its_holidays_are_recorded(ledger, clock):
    clock("2027-03-12 23:00")
    start(ledger, "2027-03-08", closes("2027-03", d08=(100, 50), d09=(102, 50), d11=(104, 50)))
    assert "The calendar XIDX is not known for 2027" in ledger.refusal("calculate")
    ledger.record(disrupted="date,calendar,status\n2027-03-09,XIDX,disrupted")  # which says nothing of holidays
    assert "The calendar XIDX is not known for 2027" in ledger.refusal("calculate")
    ledger.record(sessions=EID)
    assert ledger.calculated() == [1000, 1010, 1020]
    schedule = (ledger.folder / "home/files/T/T_holidays_2027.tsv").read_text()
    assert "2027-03-10" in schedule
    assert "2027-08-17" in schedule  # Independence Day, which the library has by rule
    ledger.run("verify")


QUARTERLY = "{months: [3, 6, 9, 12], effective: last business day}"
JANUARY = "{months: [1, 7], effective: first business day}"


@pytest.mark.thorough
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"calendar": "members"},
        {"calendar": "weekdays", "skip_when_closed": "XIDX"},
        {"reviews": f"[{QUARTERLY}]", "weighting": "{scheme: float_cap, shares_as_of: effective}"},
        {"reviews": f"[{JANUARY}]", "weighting": "{scheme: equal}"},
        {"reviews": "[{months: [1], effective: third friday, weigh: second friday}]", "weighting": "{scheme: equal}"},
        {"share_changes": "{otherwise: {months: [1], effective: third friday}}"},
        {"times": "{publish_lag_days: 1}", "weekly_update": "Friday"},
    ],
)
def test_the_last_days_of_the_last_year_are_published(ledger, clock, keys):
    clock("2026-12-29 23:00")
    start(ledger, "2026-12-28", closes("2026-12", d28=(100, 50), d29=(102, 50)), **keys)
    assert ledger.calculated() == [1000, 1010]
    clock("2026-12-31 23:00")
    ledger.record(prices=closes("2026-12", d30=(104, 50)))
    assert ledger.calculated() == [1000, 1010, 1020]
    assert (ledger.folder / "home/files/T/2026-12-30").is_dir()
    ledger.run("verify")
    ledger.record(sessions=EID, prices=closes("2027-01", d04=(104, 50)))
    clock("2027-01-04 23:00")
    assert ledger.calculated() == [1000, 1010, 1020, 1020]
    ledger.run("verify")


def test_a_review_that_unknown_holidays_could_bring_into_december_stops_it_there(ledger, clock):
    clock("2026-12-31 23:00")
    first_friday = {"reviews": "[{months: [1], effective: first friday}]", "weighting": "{scheme: equal}"}  # 1 January
    start(ledger, "2026-12-22", closes("2026-12", d22=(100, 50), d23=(102, 50)), **first_friday)
    assert ledger.calculated() == [1000, 1010]
    ledger.record(prices=closes("2026-12", d28=(102, 50), d29=(102, 50), d30=(104, 50)))
    assert "The calendar XIDX is not known for 2027" in ledger.refusal("calculate")
    ledger.record(sessions=EID)
    assert ledger.calculated() == [1000, 1010, 1010, 1010, 1020]
    ledger.run("verify")


@pytest.mark.parametrize(
    ("exchange", "keys"), [("XIDX", {"calendar": "weekdays"}), ("XSES", {})]
)  # XSES states a bound
def test_the_dashboard_warns_six_months_ahead(ledger, office, clock, exchange, keys):
    clock("2026-06-10 23:00")
    start(ledger, "2026-06-09", closes("2026-06", d09=(100, 50)), exchange, **keys)
    ledger.run("calculate")
    assert warnings(office.operations[0]) == []
    clock("2026-07-06 12:00")
    for person in (office.operations[0], office.committee[0]):
        assert [warning[:2] for warning in warnings(person)] == [(exchange, 2027)]
    ledger.record(sessions=whole_year(exchange))
    assert warnings(office.operations[0]) == []


def test_the_dashboard_warns_when_the_holidays_of_your_own_calendar_run_out(ledger, office, clock):
    clock("2026-12-01 23:00")
    ledger.record(sessions="date,calendar,status\n2026-12-25,MINE,closed")
    start(ledger, "2026-12-01", closes("2026-12", d01=(100, 50)), "XNYS", calendar="MINE")
    [(name, year, words)] = warnings(office.operations[0])
    assert (name, year, "Every weekday" in words) == ("MINE", 2027, True)


def test_an_incomplete_year_that_is_already_recorded_replays_and_can_be_put_right(ledger, office, clock):
    clock("2027-03-12 23:00")
    log.append(log.SYSTEM, Recorded([calendar_table.year_of("XIDX", 2027)]))  # as earlier releases did
    start(ledger, "2027-03-08", closes("2027-03", d08=(100, 50), d09=(102, 50), d10=(102, 50), d11=(104, 50)))
    assert ledger.calculated() == [1000, 1010, 1010, 1020]
    ledger.run("rebuild")
    ledger.run("verify")
    [(name, year, words)] = warnings(office.operations[0])
    assert (name, year, "was recorded without" in words) == ("XIDX", 2027, True)

    ledger.record(sessions=EID)
    ledger.attempt("calculate")
    office.decide("restate")
    assert ledger.calculated() == [Decimal(1000), 1010, 1020]
    [(_, _, words)] = warnings(office.operations[0])
    assert "only 7 closed days" in words  # the rest of the year is still to be recorded
    ledger.run("verify")


@pytest.mark.parametrize("kind", ["equity", "overlay"])
def test_a_last_year_that_ends_on_a_holiday_is_published_and_the_next_is_refused(ledger, clock, kind):
    """Jakarta is shut on 31 December, but a vendor's file has that day's closes of other markets."""
    clock("2026-12-29 23:00")
    exchange = "XIDX" if kind == "equity" else "XNYS"
    start(ledger, "2026-12-28", closes("2026-12", d28=(100, 50), d29=(102, 50)), exchange)
    code = "T" if kind == "equity" else "D"
    if kind == "overlay":
        terms = {"underlying": "T/price", "overlay": "{type: leveraged, factor: 1, funded: false}"}
        ledger.record(d=rules("D", kind=kind, base="{date: 2026-12-28, value: 1000}", calendar="XIDX", **terms))
    ledger.run("calculate")
    clock("2026-12-31 23:00")
    ledger.record(prices=closes("2026-12", d30=(104, 50), d31=(104, 50)))
    ledger.run("calculate")
    assert ledger.levels(code) == [1000, 1010, 1020]
    clock("2027-01-04 23:00")
    ledger.record(prices=closes("2027-01", d04=(106, 50)))
    assert f"{code} failed: The calendar XIDX is not known for 2027" in ledger.refusal("calculate")
    ledger.record(sessions=EID)
    ledger.run("calculate")
    assert ledger.levels(code) == [1000, 1010, 1020, 1030]
    ledger.run("verify")


def test_the_dashboard_goes_on_warning_of_a_year_with_too_few_holidays(ledger, office, clock):
    """One session makes a year known, and it may be only an election day."""
    clock("2026-12-01 23:00")
    start(ledger, "2026-12-01", closes("2026-12", d01=(100, 50)))
    ledger.record(sessions="date,calendar,status\n2027-02-17,XIDX,closed")
    [(name, year, words)] = warnings(office.operations[0])
    assert (name, year) == ("XIDX", 2027)
    assert f"only 7 closed days, where 2026 has {len(from_library('XIDX', 2026).closed)}" in words  # six are by rule
    ledger.record(sessions=whole_year("XIDX"))
    assert warnings(office.operations[0]) == []
