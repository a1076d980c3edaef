"""The routes behind spreadsheet links. They are the API's own, with a key in place of the header."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpResponseBase
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request

from calculations.api.days import Constituents, ConstituentShape, DayListQuery
from events.toolkit.routes import Item, Route, Shape, described
from governance.accounts.spreadsheets import link_with
from indices.api.levels import LevelQuery, Levels, LevelShape


class KeyAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, str]:
        """A refusal is 403, since at a 401 Excel would ask for a password."""
        view = request.parser_context["view"]
        if link := link_with(request.query_params.get("key", ""), view.kwargs["code"], view.content):
            return link.user, f"link-{link.pk}"  # the name that its requests are counted under
        raise PermissionDenied("This link is unknown or revoked.")


class KeyScheme(OpenApiAuthenticationExtension):
    target_class, name = KeyAuthentication, "link"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "apiKey", "in": "query", "name": "key", "description": "The key of a spreadsheet link."}


class LinkRoute(Route):
    authentication_classes: Sequence[type[BaseAuthentication]] = (KeyAuthentication,)
    content: str

    def checked(self, shape: type[Shape], data: Any = None) -> Item:
        return {"format": "csv"} | super().checked(shape, data)

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        response = super().finalize_response(request, response, *args, **kwargs)
        response["Cache-Control"], response["X-Robots-Tag"] = "private, no-store", "noindex"
        return response


class LinkedLevels(LinkRoute, Levels):
    content = "levels"

    @described("sheet_levels", [LevelShape], LevelQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """`indices/{code}/levels/` for a spreadsheet link. CSV by default."""
        return super().get(request, code)


class LinkedConstituents(LinkRoute, Constituents):
    content = "constituents"

    @described("sheet_constituents", [ConstituentShape], DayListQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """`indices/{code}/constituents/` for a spreadsheet link. CSV by default."""
        return super().get(request, code)
