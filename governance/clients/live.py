"""Indicative levels on the published scale."""

from dataclasses import replace

from calculations.reports.live import Live, live
from governance.restatements.splices import Splices
from indices.models import Index
from indices.publishing import scaled


def live_levels(index: Index) -> Live:
    found = live(index)
    factors = Splices(index.code).on(found.session.day)
    return replace(found, levels={series: scaled(level, factors.get(series)) for series, level in found.levels.items()})
