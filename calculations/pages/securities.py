"""The page of one security."""

from contextlib import suppress
from itertools import islice
from typing import Any

import orjson
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import redirect

from calculations.pages.charts import price_chart, range_asked
from calculations.pages.closes import closes_table, days_back
from calculations.pages.day import aligned, as_percent, grouped
from calculations.pages.master import HolderList
from calculations.reports.holders import holdings_of
from events.errors import NotFound
from events.models import Event, Fact, Instrument, Mention
from events.pages.telling import story_of
from events.schemas.access import OPERATIONS, STAFF
from events.schemas.actions import Action
from events.schemas.market import Attribute, Security, ShareRecord
from events.schemas.rows import KEY_SEPARATOR, R
from events.tables import facts
from events.tables.instruments import called, instrument
from events.tables.listing import tidy_table
from events.tables.price_history import PriceHistory
from events.toolkit.pages import LOG_READERS, csv_download, event_links, page, roles_of
from events.toolkit.panels import Code, Link, Page, Stat, Table
from events.words import heading

BRIEF = 10
DOWNLOADS = (Action.KIND, ShareRecord.KIND, Attribute.KIND)
_LISTED = ("name", "ticker", "isin", "exchange", "currency", "country", "company", "type", "series")


def _history(kind: str, security: str, count: int) -> dict[str, Any]:
    """The note and link of a table that shows only the newest."""
    return {
        "note": f"The latest {BRIEF} of {count:,}." if count > BRIEF else "",
        "links": [Link.to("All, as CSV", "security", security, format="csv", kind=kind)] if count else [],
    }


def _newest_first(row_type: type[R], security: str) -> list[R]:
    return facts.recorded(row_type, subject=security)[::-1]


def _holders(request: HttpRequest, security: str, count: int) -> Table:
    links = [Link.to(f"All {count:,}", "security_holders", security)] if count else []
    note = f"The first {BRIEF} by code." if count > BRIEF else ""
    spans = holdings_of(security)[:BRIEF]
    return HolderList(request, security).table("Indices that hold it", spans, links=links, note=note)


def _actions(request: HttpRequest, security: str) -> Table:
    """Its own, and those of others in which it is the acquirer, the successor or the new company."""
    named = Mention.objects.filter(role="security", name=security).values("position")
    events = Event.objects.filter(position__in=named, type=f"{Action.KIND}.recorded").values("position")
    others = facts.rows_of(
        Action, Fact.objects.filter(position__in=events, superseded_at=None, value__contains='"other":')
    )
    own = _newest_first(Action, security)
    actions = [*own[:BRIEF], *(action for action in others if action.other == security)]
    rows = [
        (
            *(action.ex_date, heading(action.action)),
            [*([] if action.security == security else [Link.security(action.security)]), action.in_words()],
            *(action.pay_date, event_links(request, [action.position])),
        )
        for action in sorted(actions, key=lambda action: action.ex_date, reverse=True)
    ]
    columns, empty = ("Ex-date", "Action", "Terms", "Paid", "Event"), "None is recorded. Operations enter them."
    return Table("Corporate actions", columns, rows, empty, **_history(Action.KIND, security, len(own)))


def _shares(request: HttpRequest, security: str, records: list[ShareRecord]) -> Table:
    rows = [
        (
            *(row.date, grouped(str(row.shares) if row.shares else None, 0), as_percent(row.iwf)),
            event_links(request, [row.position]),
        )
        for row in records[:BRIEF]
    ]
    empty = "None is recorded. An index that weights by size needs a count: operations enter it."
    more = _history(ShareRecord.KIND, security, len(records))
    return Table("Shares and IWF", ("From", "Shares", "IWF", "Event"), rows, empty, half=True, **more)


def _attributes(request: HttpRequest, security: str) -> Table:
    stored = Fact.objects.filter(kind=Attribute.KIND, subject=security, superseded_at=None)
    newest = {key.rpartition(KEY_SEPARATOR)[2]: pk for key, pk in sorted(stored.values_list("key", "pk"))}  # by date
    latest = {row.name: row for row in facts.rows_of(Attribute, Fact.objects.filter(pk__in=newest.values()))}
    rows = [
        (heading(name), Code(row.value), row.date, event_links(request, [row.position]))
        for name, row in sorted(latest.items())
    ]
    links = _history(Attribute.KIND, security, len(rows))["links"]
    empty = "None is recorded. They come from an attributes file."
    return Table("Attributes", ("Attribute", "Latest value", "From", "Event"), rows, empty, half=True, links=links)


def _listings(request: HttpRequest, listings: list[Security]) -> Table:
    columns = [name for name in _LISTED if any(getattr(row, name) for row in listings)]
    rows = [
        (row.date or "the start", *(getattr(row, name) for name in columns), event_links(request, [row.position]))
        for row in listings
    ]
    return Table("Listing", ("From", *map(heading, columns), "Event"), rows)


def _its_part(event: Event, security: str) -> str:
    """An event of many securities' facts is told by this one's."""
    with suppress(ValueError, LookupError):  # it has no rows, or is damaged, which its story says
        values = orjson.loads(event.payload)
        if own := [row for row in values["rows"] if security in (row.get("security"), row.get("other"))]:
            event.payload = orjson.dumps(values | {"rows": own}).decode()
    return f"{story_of(event).told.sentence}."


def _events(request: HttpRequest, security: str) -> Table:
    """Not its daily closes, which would crowd out the rest."""
    named = Mention.objects.filter(role="security", name=security).order_by("-position")
    events = Event.objects.filter(position__in=list(named.values_list("position", flat=True)[:5]))
    links = [Link.to("All, with its closes", "events", security=security)]
    rows = [
        (event_links(request, [one.position]), _its_part(one, security), one.recorded_at, one.actor, one.reason)
        for one in events.order_by("-position")
    ]
    return Table("Recent events", ("Event", "What happened", "Recorded", "By", "Reason"), rows, links=links)


def _stats(listed: Instrument, history: PriceHistory, records: list[ShareRecord], holders: int) -> list[Stat]:
    stats = []
    if last := history.latest():
        day, close = last[0], last[1].close
        to_closes = Link.to("", "security_closes", listed.security).url
        stats.append(Stat(f"Last close, {listed.currency}", aligned([close])(close), day, to_closes))
    if (count := next((row for row in records if row.shares), None)) and count.shares:
        short = f"{count.shares:,}" if count.shares < 10**9 else f"{count.shares / 10**9:,.2f} bn"  # to fit a phone
        stats.append(Stat("Shares", short, ["as recorded for", count.date]))
    if floated := next((row for row in records if row.iwf), None):
        stats.append(Stat("IWF", as_percent(floated.iwf), ["from", floated.date]))
    held = "1 index" if holders == 1 else f"{holders:,} indices"
    return [*stats, Stat("Held by", held, url=Link.to("", "security_holders", listed.security).url)]


def _links(request: HttpRequest, listings: list[Security]) -> list[Link]:
    security, links = listings[0].security, []
    if follows := listings[0].follows:
        links.append(Link.to(f"Its closes are the levels of {follows}", "index", follows.partition("/")[0]))
    if OPERATIONS in roles_of(request):
        forms = {"price": "Correct a price", "shares": "Enter shares or IWF", "security": "Change the listing"}
        links += [Link.to(text, "entry", name, security=security) for name, text in forms.items()]
        links.append(Link.to("Enter an action", "choose_action", security=security))
    return links


def _in_its_own_case(id: str) -> str:
    """The one id that differs from this only by case, if this is not an id itself."""
    if Instrument.objects.filter(security=id).exists():
        return id
    found = [own for own in called(id).values_list("security", flat=True) if own.casefold() == id.casefold()]
    return found[0] if len(found) == 1 else id


@page(*STAFF)
def security_page(request: HttpRequest, id: str) -> Page | HttpResponseBase:
    if (meant := _in_its_own_case(id)) != id:
        return redirect(f"{Link.security(meant).url}?{request.GET.urlencode()}".removesuffix("?"))
    listed = instrument(id)
    if request.GET.get("format") == "csv":
        if (kind := request.GET.get("kind", "")) not in DOWNLOADS:
            raise NotFound(f"The downloads of a security are {', '.join(DOWNLOADS)}.")
        return csv_download(f"{id}-{kind}.csv".replace("/", "-"), *tidy_table(kind, id, None, None, None))
    history = PriceHistory(id)
    chart = price_chart(history, listed.currency, range_asked(request, "6M")) if history.days else None
    if request.GET.get("format") == "json":
        return JsonResponse(chart.data() if chart else {"labels": [], "lines": {}})
    listings, records, holders = _newest_first(Security, id), _newest_first(ShareRecord, id), holdings_of(id).count()
    to_closes = [Link.to("All", "security_closes", id), Link.to("CSV", "security_closes", id, format="csv")]
    codes = [listed.ticker != id and listed.ticker, listed.isin, listed.exchange, listed.currency, listed.country]
    return Page(
        f"{id}: {listed.name}",
        [
            chart,
            _holders(request, id, holders),
            closes_table(request, history, list(islice(days_back(history), BRIEF)), "Recent closes", links=to_closes),
            _actions(request, id),
            _shares(request, id, records),
            _attributes(request, id),
            _listings(request, listings),
            None if roles_of(request).isdisjoint(LOG_READERS) else _events(request, id),
        ],
        " · ".join(code for code in codes if code),
        _stats(listed, history, records, holders),
        _links(request, listings),
    )
