"""The bar across each page of an index. It only offers: each view's own decorator lets the reader in."""

from typing import NamedTuple

from events.toolkit.panels import Link
from indices.models import Index


class Tab(NamedTuple):
    title: str
    route: str  # it takes the index's code
    public: bool = False


TABS = (
    Tab("Levels", "site_index", public=True),
    Tab("Constituents", "site_constituents"),
    Tab("Pro-forma", "site_pro_forma"),
    Tab("Coming events", "site_events"),
    Tab("Files", "site_files"),
    Tab("Announcements", "site_announcements", public=True),
    Tab("Holidays", "site_holidays", public=True),
    Tab("Methodology", "site_methodology", public=True),
    Tab("Benchmark statement", "site_benchmark_statement", public=True),
    Tab("Factsheet", "site_factsheet", public=True),
)
PROOF = Tab("Proof", "site_proof")


def tabs_of(index: Index, is_entitled: bool, has_packs: bool) -> list[Link]:
    tabs = (*TABS, PROOF) if has_packs else TABS
    return [Link.to(tab.title, tab.route, index.code) for tab in tabs if is_entitled or tab.public]
