"""Holidays that exchange_calendars lists date by date, since no rule gives them: Eid, Vesak, Diwali, the equinoxes.

Outside its lists the library goes on giving the other holidays, and for these exchanges it states no bound.
Closures that are decreed one at a time, such as elections and bridge days, are in no library's future.
"""

import sys
from functools import cache
from typing import NamedTuple

from indices import calendar_table


class Listed(NamedTuple):
    first: int  # 0 if the lists go back as far as the holidays do
    last: int  # in the release that made the table, which is the oldest allowed
    lists: str  # their names in the library


LISTED = {
    "AIXK": Listed(0, 2049, "eid_al_adha_first_day"),
    "XBKK": Listed(1981, 2029, "makha_bucha vesak asanha_bucha"),
    "XIDX": Listed(
        2002,
        2026,
        "chinese_new_year islamic_new_year eid_al_fitr eid_al_adha isra_mikraj birth_of_prophet_muhammad vesak_day "
        "hindu_saka_new_year",
    ),
    "XIST": Listed(1981, 2049, "eid_al_fitr_first_day eid_al_adha_first_day"),
    # 2026 has Eid al-Adha and Ashura, but not Eid al-Fitr or the Prophet's birthday.
    "XKAR": Listed(2002, 2025, "juma_tul_wida eid_ul_fitr eid_ul_azha ashura eid_milad_un_nabi"),
    "XKLS": Listed(
        2002, 2029, "ChineseNewYear Deepavali EidAlAdha EidAlFitrDay1 MuhammadBirthday Muharram Thaipusam WesakDay"
    ),
    "XNZE": Listed(0, 2049, "MatarikiDayDates"),
    "XPHS": Listed(0, 2027, "ChineseNewYear philippines_eid_al_fitr philippines_eid_al_adha"),
    "XTAI": Listed(2002, 2026, "chinese_new_year chinese_new_year_extras"),
    "XTKS": Listed(0, 2040, "VernalEquinoxes AutumnalEquinoxes"),
}
_GAPS = {("XBOM", 1998)}  # four holidays are listed, and none between April and Christmas


def was_checked(exchange: str, year: int) -> bool:
    """Whether the year has all its listed holidays in every release that is allowed."""
    listed = LISTED.get(exchange)
    return (exchange, year) not in _GAPS and (listed is None or listed.first <= year <= listed.last)


def are_complete(exchange: str, year: int) -> bool:
    """A later release may have longer lists."""
    if was_checked(exchange, year):
        return True
    if calendar_table.is_current() or exchange not in LISTED:
        return False
    return LISTED[exchange].last < year <= last_in_library(exchange)


@cache
def last_in_library(exchange: str) -> int:
    """The year in which the first of the lists stops, or 0 if one of them cannot be read."""
    from exchange_calendars.calendar_utils import _default_calendar_factories

    factory = _default_calendar_factories[exchange]
    named = vars(sys.modules[factory.__module__]) | vars(factory)
    try:
        lists = [named[name] for name in LISTED[exchange].lists.split()]
        return min(int(max(dates.values() if isinstance(dates, dict) else dates).year) for dates in lists)
    except (KeyError, TypeError, ValueError, AttributeError):
        return 0
