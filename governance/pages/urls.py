from django.urls import include, path

from calculations.pages.index import EXTRAS
from governance.pages import audit, dashboard, factsheet, find, telling  # noqa: F401  (telling registers sentences)
from governance.pages.accounts.visibility import visibility_link
from governance.pages.committee import decisions
from governance.pages.live import live_panel

EXTRAS.extend([live_panel, factsheet.factsheet_link, decisions.decision_links, visibility_link])

urlpatterns = [
    path("", dashboard.dashboard),
    path("index/<str:code>/factsheet/", factsheet.factsheet_page, name="factsheet"),
    path("find/", find.find_page, name="find"),
    path("judgments/", audit.JudgmentList.as_view(), name="judgments"),
    path("unreviewed/", audit.UnreviewedList.as_view(), name="unreviewed"),
    path("assurance/", audit.assurance_page, name="assurance"),
    *(
        path("", include(f"governance.pages.{part}.urls"))
        for part in ("operations", "committee", "designer", "accounts")
    ),
]
