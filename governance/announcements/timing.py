"""When an announcement goes out, and whether that gives the notice that the methodology promises."""

import datetime as dt
from zoneinfo import ZoneInfo

from calculations.engine.market.calendars import Calendars, days_between
from calculations.facts.stored import StoredFacts
from events.numbers import counted
from indices.methodology.common import Methodology
from indices.methodology.phrases import DAY, IsBusinessDay, add_business_days, is_weekday


def business_days(rules: Methodology) -> IsBusinessDay:
    if rules.calendar == "members":
        return is_weekday
    calendars = Calendars(StoredFacts())
    return lambda day: (
        calendars.is_open(rules.calendar, day) if calendars.knows(rules.calendar, day) else is_weekday(day)
    )


def release_time(rules: Methodology, effective: dt.date | None, now: dt.datetime) -> dt.datetime:
    """The next announcement time on a business day, unless that would be more notice than the methodology allows."""
    is_business_day, day = business_days(rules), now.astimezone(ZoneInfo(rules.times.zone)).date()
    while not is_business_day(day) or rules.times.announces_at(day) <= now:
        day += DAY
    if effective and rules.notice_days and rules.notice_days.max:
        day = max(day, add_business_days(effective, -rules.notice_days.max, is_business_day))
    return rules.times.announces_at(day)


def public_release_time(rules: Methodology, effective: dt.date, now: dt.datetime) -> dt.datetime:
    """What follows from public facts goes out at once, unless that would be more notice than the methodology allows."""
    usual = release_time(rules, effective, now)
    return now if usual == release_time(rules, None, now) else usual


def local_time(rules: Methodology, moment: dt.datetime) -> str:
    return f"{moment.astimezone(ZoneInfo(rules.times.zone)):%Y-%m-%d %H:%M %Z}"


def notice_warning(rules: Methodology, release_at: dt.datetime, effective: dt.date | None) -> str | None:
    window = rules.notice_days
    if window is None or effective is None:
        return None
    released = release_at.astimezone(ZoneInfo(rules.times.zone)).date()
    notice = sum(map(business_days(rules), days_between(released, min(effective, released + 400 * DAY))))
    if window.min <= notice and (window.max is None or notice <= window.max):
        return None
    promised = f"{window.min} to {window.max}" if window.max is not None else f"at least {window.min}"
    return f"This gives {counted(notice, 'business day')} of notice. {rules.code} asks for {promised}."
