"""The security master."""

from django.http import HttpRequest

from events.errors import NotFound
from events.schemas.access import STAFF
from events.schemas.market import Security
from events.tables import facts
from events.toolkit.pages import page
from events.toolkit.panels import Page, Table
from events.words import heading


@page(*STAFF)
def security_page(request: HttpRequest, id: str) -> Page:
    rows = facts.recorded(Security, subject=id)
    if not rows:
        raise NotFound(f"There is no security {id}.")
    table = Table("Listing", list(map(heading, Security.columns())), [row.cells() for row in rows])
    return Page(f"{id}: {rows[-1].name}", [table])
