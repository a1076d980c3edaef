"""A client's evidence pack, and the verifier that checks it."""

import tempfile
from typing import ClassVar

from django.http import FileResponse, HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request

from events.toolkit.routes import Route, Shape, described
from governance.audit.packs import for_clients, verifier
from indices.api.catalogue import IndexRoute


class PackQuery(Shape):
    keywords: ClassVar = {
        "from": lambda: serializers.DateField(
            required=False, help_text=f"Default: {for_clients.USUAL_DAYS} days in all. At most {for_clients.MOST_DAYS}."
        ),
        "to": lambda: serializers.DateField(required=False, help_text="Default: the last published day."),
    }


class Evidence(IndexRoute):
    @described("evidence", {(200, "application/jsonl"): str}, PackQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """A sealed pack of the period's publications and workings, if the administrator allows you packs."""
        index, query = self.index(code), self.checked(PackQuery)
        for_clients.check_allowed(request.user)
        lines = for_clients.client_pack_lines(index.code, query.get("from"), query.get("to"))
        # Made whole first, so that a fault is an error and not half a pack. The response closes the file.
        file = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            file.writelines(text.encode() for text in lines)
            file.seek(0)
        except BaseException:
            file.close()
            raise
        name = f"{index.code}-evidence.jsonl"
        return FileResponse(file, as_attachment=True, filename=name, content_type="application/jsonl")


class Verifier(Route):
    @described("verifier", {(200, "text/x-python"): str})
    def get(self, request: Request) -> HttpResponseBase:
        """One Python file that checks a pack, with none of the server's code."""
        return verifier.download()
