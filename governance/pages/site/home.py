"""The front page: one's own indices, and the public ones."""

from collections.abc import Sequence
from decimal import Decimal

from django.db.models import QuerySet
from django.http import HttpRequest

from events.storage.bulk import chunks
from events.tables.grants import role_of
from events.toolkit.panels import Figure, Link, Page, Table
from governance.announcements.embargo import released
from governance.pages.site.deliveries import release_times
from governance.pages.site.frame import site_page
from indices.catalogue import public_indices, rules_in_force, versions_by_code, visible_to
from indices.models import Index
from indices.published import headline_levels


def _table(title: str, indices: Sequence[Index], empty: str) -> Table:
    latest = {code: one for some in chunks(indices, 200) for code, one in headline_levels(some).items()}
    versions, rows = versions_by_code([index.code for index in indices]), []
    for index in indices:
        figures: list[object] = ["", "", ""]
        if one := latest.get(index.code):
            figures = [Figure(f"{Decimal(one.published):,}"), Figure(one.change, signed=True), str(one.series)]
        name = rules_in_force(index, versions[index.code]).name
        rows.append((Link.to(index.code, "site_index", index.code), name, *figures, index.published_through))
    return Table(title, ("Index", "Name", "Level", "Change", "Series", "Close of"), rows, empty)


def _news(indices: QuerySet[Index]) -> Table:
    latest = list(released().filter(index__in=indices.values("code")).order_by("-released_by")[:10])
    times = release_times(latest)
    rows = [(Link.to(one.title, "site_announcements", one.index), times[one.id], one.effective) for one in latest]
    return Table("Latest announcements", ("Announcement", "Released", "Effective"), rows)


@site_page(public=True)
def home_page(request: HttpRequest) -> Page:
    own = visible_to(request.user)
    others = list(public_indices().exclude(code__in=own.values("code")))
    public = _table("Public indices", others, "No index is public. Clients sign in to see theirs.")
    if not role_of(request.user):
        return Page("Indices", [public])
    yours = _table("Your indices", list(own), "You are entitled to no index yet. Ask your index provider.")
    return Page("Indices", [yours, _news(own), public if others else None])
