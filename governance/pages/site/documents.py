"""An index's methodology, benchmark statement and factsheet."""

from django.http import HttpRequest, HttpResponse

from events.toolkit.panels import Link, Page, Text
from governance.documents.downloads import factsheet_pdf
from governance.documents.factsheet import factsheet
from governance.documents.methodology import methodology, public_versions
from governance.documents.statement import benchmark_statement
from governance.documents.words import Document
from governance.pages.site.frame import NOT_PUBLISHED, index_page
from indices.models import Index


def _panels(document: Document) -> list[Text]:
    """A blank line parts paragraphs, but not the items of a list."""
    return [
        Text(heading, "\n\n".join(paragraphs).replace("\n\n- ", "\n- "))
        for heading, paragraphs in document.sections.items()
    ]


@index_page(public=True)
def methodology_page(request: HttpRequest, index: Index) -> Page:
    document, count = methodology(index, request.GET.get("version")), len(public_versions(index))
    links = [Link.to(f"Version {n}", "site_methodology", index.code, version=n) for n in range(1, count + 1)]
    return Page("Methodology", _panels(document), document.subtitle, links=links if count > 1 else [])


@index_page(public=True)
def statement_page(request: HttpRequest, index: Index) -> Page:
    document = benchmark_statement(index)
    return Page("Benchmark statement", _panels(document), document.subtitle)


@index_page(public=True)
def factsheet_page(request: HttpRequest, index: Index) -> Page | HttpResponse:
    if not index.published_through:
        return Page("Factsheet", [NOT_PUBLISHED])
    links = [Link.to("Back to the index", "site_index", index.code), Link.to("PDF", "site_factsheet_pdf", index.code)]
    return HttpResponse(factsheet(index).html(links))


@index_page(public=True)
def factsheet_pdf_page(request: HttpRequest, index: Index) -> Page | HttpResponse:
    return factsheet_pdf(index) if index.published_through else Page("Factsheet", [NOT_PUBLISHED], status=404)
