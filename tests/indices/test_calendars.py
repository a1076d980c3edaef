import exchange_calendars
import pytest

from indices.calendars import from_library


@pytest.mark.parametrize("exchange", ["XNYS", "XTKS"])
def test_years_at_the_edges_of_a_build_are_the_librarys_own(exchange):
    whole = exchange_calendars.get_calendar(exchange, start="2018-06-01", end="2021-06-01").sessions
    for year in (2019, 2020):
        recorded, weekdays = from_library(exchange, year), {2019: 261, 2020: 262}[year]
        sessions = set(whole[whole.year == year].date)
        assert (len(sessions), sessions & set(recorded.closed)) == (weekdays - len(recorded.closed), set())
