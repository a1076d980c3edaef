"""The one search box. It finds only what the role may open."""

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.models import Event
from events.pages import log
from events.schemas.access import STAFF
from events.tables import instruments
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import LOG_READERS, page
from events.toolkit.panels import Button, Form, Link, Page, Table, Text
from governance.pages.proposals import proposals_table
from governance.proposals import register
from indices.models import Index
from indices.pages.catalogue import IndexList

MOST = 10


class FindForm(LedgerForm):
    q = forms.CharField(label="Security, index, proposal or event", max_length=200, required=False)


def _tables(request: HttpRequest, text: str) -> list[Table]:
    def all_in(route: str) -> list[Link]:
        return [Link.to("All that match", route, q=text)]

    securities = [
        (Link.security(one.security), one.name, one.ticker, one.isin, one.exchange)
        for one in instruments.matching(text)[:MOST]
    ]
    indices = Index.objects.filter(Q(code__icontains=text) | Q(name__icontains=text))
    numbered = Q(id=log.position_in(text) or 0)
    proposals = register.visible_to(request.user).filter(numbered | Q(title__icontains=text)).order_by("-id")
    tables = [
        Table("Securities", ("Security", "Name", "Ticker", "ISIN", "Exchange"), securities, links=all_in("securities")),
        IndexList(request).table("Indices", indices[:MOST], links=all_in("indices")),
        proposals_table(request, "Proposals", proposals[:MOST], "", links=all_in("proposals")),
    ]
    if role_of(request.user) in LOG_READERS:
        events = log.matching(Event.objects.all(), text)
        tables.append(log.event_table(request, "Events", events, MOST, links=all_in("events")))
    return [table for table in tables if table.rows]


@page(*STAFF)
def find_page(request: HttpRequest) -> Page | HttpResponseBase:
    form = FindForm(request.GET)
    text = form.cleaned_data["q"] if form.is_valid() else ""
    tables = _tables(request, text) if text else []
    if len(tables) == 1 and len(tables[0].rows) == 1:
        return redirect(tables[0].rows[0][0].url)
    hint = "Try part of a name, a ticker, an ISIN, an index's code, or a number such as #12."
    nothing = None if tables else Text("", f"Nothing matches. {hint}" if text else hint)
    return Page("Find", [Form("", form, [Button("Find", "")], "get"), *tables, nothing])
