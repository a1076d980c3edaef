from typing import Any

from django.urls import path
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerView

from events.toolkit.routes import FormatByQuery
from governance.api import coming, delivery, evidence, proposals, spreadsheets, status


class TokenScheme(OpenApiAuthenticationExtension):
    target_class, name = "governance.accounts.authentication.TokenAuthentication", "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "apiKey", "in": "header", "name": "Authorization", "description": "Write `Token ...`."}


class PasswordScheme(OpenApiAuthenticationExtension):
    target_class, name = "governance.accounts.authentication.TokenAsPassword", "basic"

    def get_security_requirement(self, auto_schema: Any) -> Any:
        return {self.name: []} if auto_schema.method == "GET" else []

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "basic", "description": "Any user name, and a token as the password."}


# They say nothing about any index, and a browser cannot send a token for a page.
_PUBLIC: dict[str, Any] = {"authentication_classes": [], "content_negotiation_class": FormatByQuery}

urlpatterns = [
    path("indices/<str:code>/pro-forma/", coming.ProForma.as_view()),
    path("indices/<str:code>/pro-forma/look-through/", coming.ProFormaLookThrough.as_view()),
    path("indices/<str:code>/corporate-events/", coming.CorporateEvents.as_view()),
    path("indices/<str:code>/schedule/", coming.Schedule.as_view()),
    path("indices/<str:code>/live/", coming.Live.as_view()),
    path("indices/<str:code>/files/", delivery.Files.as_view()),
    path("indices/<str:code>/files/<str:name>", delivery.OneFile.as_view()),
    path("indices/<str:code>/factsheet/", delivery.Factsheet.as_view()),
    path("indices/<str:code>/factsheet.pdf", delivery.FactsheetPdf.as_view()),
    path("indices/<str:code>/methodology/", delivery.MethodologyDocument.as_view()),
    path("indices/<str:code>/benchmark-statement/", delivery.BenchmarkStatement.as_view()),
    path("indices/<str:code>/evidence/", evidence.Evidence.as_view()),
    path("verify_pack.py", evidence.Verifier.as_view()),
    path("sheets/<str:code>/levels/", spreadsheets.LinkedLevels.as_view()),
    path("sheets/<str:code>/constituents/", spreadsheets.LinkedConstituents.as_view()),
    path("announcements/", delivery.Announcements.as_view()),
    path("proposals/", proposals.Proposals.as_view()),
    path("proposals/<int:id>/", proposals.OneProposal.as_view()),
    path("proposals/<int:id>/votes/", proposals.Votes.as_view()),
    path("status/", status.Status.as_view()),
    path("imports/", proposals.Imports.as_view()),
    path("schema/", SpectacularJSONAPIView.as_view(**_PUBLIC), name="schema"),
    path("docs/", SpectacularSwaggerView.as_view(**_PUBLIC)),
]
