"""An index's documents in the admin site, just as clients get them."""

from django.http import HttpRequest, HttpResponse

from events.schemas.access import STAFF
from events.toolkit.pages import page
from events.toolkit.panels import Link
from governance.documents.downloads import factsheet_pdf
from governance.documents.factsheet import factsheet
from governance.documents.methodology import methodology
from governance.documents.statement import benchmark_statement
from indices.catalogue import index_named
from indices.methodology.common import Methodology
from indices.models import Index


def document_links(request: HttpRequest, index: Index, rules: Methodology) -> list[Link]:
    routes = {"Factsheet": "factsheet", "As PDF": "factsheet_pdf"} if index.published_through else {}
    routes |= {"Methodology": "methodology_document", "Benchmark statement": "benchmark_statement"}
    return [Link.to(text, route, index.code) for text, route in routes.items()]


@page(*STAFF)
def factsheet_page(request: HttpRequest, code: str) -> HttpResponse:
    return HttpResponse(factsheet(index_named(code)).html())


@page(*STAFF)
def factsheet_pdf_page(request: HttpRequest, code: str) -> HttpResponse:
    return factsheet_pdf(index_named(code))


@page(*STAFF)
def methodology_page(request: HttpRequest, code: str) -> HttpResponse:
    return HttpResponse(methodology(index_named(code), request.GET.get("version")).html())


@page(*STAFF)
def statement_page(request: HttpRequest, code: str) -> HttpResponse:
    return HttpResponse(benchmark_statement(index_named(code)).html())
