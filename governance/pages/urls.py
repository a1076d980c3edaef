from django.urls import include, path

from calculations.pages.index import EXTRAS
from governance.pages import audit, dashboard, factsheet, find, telling  # noqa: F401  (telling registers sentences)
from governance.pages.accounts.visibility import visibility_link
from governance.pages.committee import decisions
from governance.pages.live import live_panel
from governance.pages.signing_keys import signing_keys_page

EXTRAS.extend([live_panel, factsheet.document_links, decisions.decision_links, visibility_link])

urlpatterns = [
    path("", dashboard.dashboard),
    path("index/<str:code>/factsheet/", factsheet.factsheet_page, name="factsheet"),
    path("index/<str:code>/factsheet.pdf", factsheet.factsheet_pdf_page, name="factsheet_pdf"),
    path("index/<str:code>/methodology/", factsheet.methodology_page, name="methodology_document"),
    path("index/<str:code>/benchmark-statement/", factsheet.statement_page, name="benchmark_statement"),
    path("find/", find.find_page, name="find"),
    path("judgments/", audit.JudgmentList.as_view(), name="judgments"),
    path("unreviewed/", audit.UnreviewedList.as_view(), name="unreviewed"),
    path("assurance/", audit.assurance_page, name="assurance"),
    path("keys/", signing_keys_page, name="signing_keys"),
    path("assurance/verify_pack.py", audit.verifier_file, name="verifier"),
    *(
        path("", include(f"governance.pages.{part}.urls"))
        for part in ("operations", "committee", "designer", "accounts")
    ),
]
