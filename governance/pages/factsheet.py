from django.http import HttpRequest, HttpResponse

from events.schemas.access import STAFF
from events.toolkit.pages import page
from events.toolkit.panels import Link
from governance.clients.factsheet import factsheet
from indices.catalogue import index_named
from indices.methodology.common import Methodology
from indices.models import Index


def factsheet_link(request: HttpRequest, index: Index, rules: Methodology) -> list[Link]:
    return [Link.to("Factsheet", "factsheet", index.code)] if index.published_through else []


@page(*STAFF)
def factsheet_page(request: HttpRequest, code: str) -> HttpResponse:
    return HttpResponse(factsheet(index_named(code)))
