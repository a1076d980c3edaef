"""Indicative levels on an index's page."""

from django.http import HttpRequest

from calculations.pages.day import grouped
from events.errors import Refusal
from events.tables import ticks
from events.toolkit.panels import Badge, Panel, Table
from governance.clients.live import live_levels
from indices.methodology.common import Methodology
from indices.models import Index


def live_panel(request: HttpRequest, index: Index, rules: Methodology) -> list[Panel]:
    """For the index's own page, once its next day has ticks."""
    newest = ticks.last_time()
    if not newest or not index.published_through or newest.date() < index.published_through:
        return []
    try:
        found = live_levels(index)
    except Refusal:
        return []
    status = Badge(found.status.replace("_", " "), "good" if found.status == "open" else "plain")
    rows = [(str(series), grouped(level, 2), found.as_of, status) for series, level in found.levels.items()]
    note = f"Indicative, for {found.session.day}. {found.traded} of {len(found.session.members)} members have traded."
    return (
        [Table("Live", ("Series", "Level", "Last tick", "Market"), rows, note=note, refreshes=True)]
        if found.as_of
        else []
    )
