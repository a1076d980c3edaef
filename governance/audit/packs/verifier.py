"""The separate verifier, as a file to hand out."""

from importlib.resources import files

from django.http import HttpResponse
from django.utils.http import content_disposition_header

NAME = "verify_pack.py"


def source() -> bytes:
    return (files("governance.audit") / NAME).read_bytes()


def download() -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, NAME) or ""}
    return HttpResponse(source(), content_type="text/x-python; charset=utf-8", headers=headers)
