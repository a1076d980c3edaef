import datetime as dt

import exchange_calendars
import pytest

from indices import calendar_table, calendars
from indices.calendars import from_library


@pytest.mark.parametrize("exchange", ["XNYS", "XTKS"])
def test_years_at_the_edges_of_a_build_are_the_librarys_own(exchange):
    whole = exchange_calendars.get_calendar(exchange, start="2018-06-01", end="2021-06-01").sessions
    for year in (2019, 2020):
        recorded, weekdays = from_library(exchange, year), {2019: 261, 2020: 262}[year]
        sessions = set(whole[whole.year == year].date)
        assert (len(sessions), sessions & set(recorded.closed)) == (weekdays - len(recorded.closed), set())


@pytest.mark.parametrize("name", ["XNYS", "NYSE", "XKRX", "XTAE", "XSAU"])
def test_the_table_says_what_the_library_does(name):
    assert calendar_table.covers(2024), "run `make calendars`"
    for year in range(2020, 2030):
        assert calendar_table.year_of(name, year) == calendars.worked_out(name, year)


@pytest.mark.thorough
def test_the_table_is_up_to_date(monkeypatch, tmp_path):
    shipped = calendar_table.PATH.read_text()
    monkeypatch.setattr(calendar_table, "PATH", tmp_path / "table.tsv")
    calendars.write_table()
    assert calendar_table.PATH.read_text() == shipped, "run `make calendars`"


def test_a_year_outside_the_table_comes_from_the_library():
    assert dt.date(2035, 12, 25) in from_library("XNYS", 2035).closed
