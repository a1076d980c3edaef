"""What a new draft starts from."""

import datetime as dt
import re
from bisect import bisect_left
from collections import Counter
from itertools import count

from django.utils import timezone

from events.models import Event, Fact
from events.schemas.currencies import major_unit
from events.schemas.market import Security
from events.schemas.prices import PricesRecorded
from events.tables import facts, price_store
from governance.designs.drafts import Draft
from governance.designs.members import first_members
from governance.designs.rules import LABEL, with_key
from indices.calendars import from_library
from indices.catalogue import index_named, versions_by_code, versions_of
from indices.methodology.common import Methodology
from indices.methodology.parsing import parse_methodology
from indices.models import Index
from indices.presets import preset_files, preset_text

YEAR = dt.timedelta(370)
SAMPLE = 400  # securities, to find the usual exchange and currency
TEMPLATE = """\
# Every security in {currency} that has a close, weighted equally each quarter.
code: {code}
name: New index
kind: equity
base: {{date: {first}, value: 1000}}
currencies: [{currency}]
returns: [price, total]
calendar: {calendar}
{times}selection:
  screens: [{{field: currency, in: [{quoted_in}]}}]
  # rank: {{by: market_cap, count: 50}}
weighting:
  scheme: equal  # or float_cap, which needs share counts
  # cap: {{max: 10%}}
reviews:
  - months: [3, 6, 9, 12]
    select: last business day of previous month
    weigh: second Friday
    effective: third Friday
"""


def _free(code: str) -> str:
    taken = set(Index.objects.filter(code__startswith=code).values_list("code", flat=True))
    return next(one for number in count(1) if (one := f"{code}-{number}" if number > 1 else code) not in taken)


def _priced_on(day: dt.date) -> list[str]:
    batches = price_store.batches(price_store.between(day, day, None))
    return list(dict.fromkeys(security for batch in batches for security in batch.securities))


def _full_days() -> list[dt.date]:
    """From the first with half as many closes as the last, so that one long history does not set the base date."""
    priced = Event.objects.filter(type=PricesRecorded.TYPE, date__lte=timezone.now().date())
    days = [day for day in priced.order_by("date").values_list("date", flat=True).distinct() if day]
    enough = len(_priced_on(days[-1])) / 2 if days else 0
    return days[bisect_left(days, True, key=lambda day: len(_priced_on(day)) >= enough) :]


def _first_open(calendar: str, day: dt.date) -> dt.date:
    year = from_library(calendar, day.year)
    is_open = day not in year.closed and (day.weekday() < 5 or day in year.open) if year else day.weekday() < 5
    return day if is_open else _first_open(calendar, day + dt.timedelta(1))


def _usual_listing(day: dt.date) -> tuple[str, str]:
    """The commonest exchange and currency among those with a close."""
    priced = _priced_on(day)
    sample = priced[:: len(priced) // SAMPLE + 1]
    stored = Fact.objects.filter(kind=Security.KIND, superseded_at=None, subject__in=sample)
    listings = Counter((row.exchange, row.currency) for row in facts.rows_of(Security, stored) if not row.is_index)
    return listings.most_common(1)[0][0] if listings else ("XNYS", "USD")


def from_template() -> Draft:
    """The least that runs on the recorded closes: it needs no share counts, FX or attributes."""
    first = next(iter(_full_days()), timezone.now().date())
    exchange, quoted_in = _usual_listing(first)
    year, times = from_library(exchange, first.year), ""
    if year and year.closes:
        due = dt.datetime.combine(first, year.closes) + dt.timedelta(minutes=65)
        times = f'times: {{zone: {year.zone}, close_time: "{due:%H:%M}"}}\n'
    calendar = exchange if year else "weekdays"
    fitted = {
        "first": _first_open(calendar, first),
        "calendar": calendar,
        "times": times,
        "currency": major_unit(quoted_in)[0],
    }
    return Draft("New index", TEMPLATE.format(code=_free("NEW"), quoted_in=quoted_in, **fitted))


def preset_names() -> list[str]:
    return [name for name, path in preset_files().items() if path.suffix == ".yaml"]


def _within_the_closes(text: str, rules: Methodology) -> str:
    """A start before the data moves a year into it, or half way, which leaves some history for screens to read."""
    days, below = _full_days(), versions_by_code(rules.built_on()).values()
    others_start = max((versions.first.start for versions in below), default=dt.date.min)
    if not days or rules.start >= max(days[0], others_start):
        return text
    day = max(min(days[0] + YEAR, days[len(days) // 2]), others_start)
    day = _first_open(rules.calendar, day)
    text = re.sub(r"(?m)^first_value_date:.*\n", "", text)
    return re.sub(rf"(?ms)^(base:.*?){rules.base.date}", rf"\g<1>{day}", text, count=1)


def from_preset(name: str) -> Draft:
    """A new index, so it has a code of its own, and has never been live."""
    rules = parse_methodology(text := preset_text(name), LABEL)
    text = re.sub(r"(?m)^launch_date:.*\n", "", _within_the_closes(text, rules))
    return Draft(rules.name, with_key(text, "code", _free(rules.code)))


def from_index(code: str) -> Draft:
    versions = versions_of(index_named(code).code)
    text = re.sub(r"(?m)^effective:.*\n?", "", versions.records[-1].text)
    return Draft(versions.last.name, text, first_members(versions.first), code)
