"""Answers to requests that cannot be served: JSON for a program, and a page of its own site for a person."""

import logging
import sys
from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

from django.conf import settings
from django.contrib import admin
from django.contrib.auth.models import AnonymousUser
from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.core.signals import request_finished
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.template.loader import render_to_string
from django.utils.cache import add_never_cache_headers

from events.storage import patience
from events.storage.disk import is_disk_full
from events.storage.locks import is_lock_timeout, writing_in_time
from events.toolkit.panels import Page, Text
from events.toolkit.route_errors import error_response

Handler = Callable[[HttpRequest], HttpResponseBase]
RETRY_SECONDS = 5
NOTHING_RECORDED = "Nothing was recorded."
logger = logging.getLogger(__name__)


class Failure(NamedTuple):
    status: int
    title: str
    detail: str


def too_large(limit: str) -> Failure:
    return Failure(413, "Too large", f"{limit} {NOTHING_RECORDED}")


def body_too_large() -> Failure:
    return too_large(f"A request may hold {settings.DATA_UPLOAD_MAX_MEMORY_SIZE / 10**6:g} MB, apart from its files.")


def _unavailable(request: HttpRequest, title: str, cause: str) -> Failure:
    own = patience.of_request()
    if request.method in {"GET", "HEAD"}:
        advice = "Try again shortly."
    elif own and own.may_have_recorded:
        advice = "This may have been recorded: look before you send it again."
    else:
        advice = f"{NOTHING_RECORDED} Send it again shortly."
    return Failure(503, title, f"{cause} {advice}")


def _failure_of(request: HttpRequest, error: BaseException | None) -> Failure | None:
    if isinstance(error, patience.Busy) or (error and is_lock_timeout(error)):
        return _unavailable(request, "Busy", "The server is busy with other work, such as recording a large file.")
    if isinstance(error, Exception) and is_disk_full(error):
        logger.error("The disk was full during %s %s: %s", request.method, request.path, error)
        return _unavailable(request, "Disk full", "The server's disk is full.")
    if isinstance(error, OperationalError | InterfaceError):
        logger.error("The database failed during %s %s: %s", request.method, request.path, error)
        return _unavailable(request, "Not available", "The database is not available.")
    if isinstance(error, RequestDataTooBig):
        return body_too_large()
    if isinstance(error, TooManyFieldsSent):
        return too_large(f"A form may hold {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} values.")
    if isinstance(error, TooManyFilesSent):
        return too_large(f"An upload may hold {settings.DATA_UPLOAD_MAX_NUMBER_FILES:,} files.")
    if isinstance(error, DisallowedHost):
        return Failure(400, "Unknown address", "This host name is not in INDEXLEDGER_HOSTS or INDEXLEDGER_URL.")
    return None


def _html(request: HttpRequest, failure: Failure) -> str:
    """With no menu and no name, because both come from the database."""
    hint = "Reloading this page sends it again." if failure.status == 503 and request.method == "POST" else ""
    page = Page(failure.title, [Text("", f"{failure.detail} {hint}".strip())])
    if request.path_info.startswith("/site/"):
        return render_to_string("site/base.html", {"page": page, "is_bare": True})
    outsider: Any = copy(request)
    outsider.user, outsider._messages = AnonymousUser(), []
    frame = admin.site.each_context(outsider) | {"title": page.title, "page": page, "is_nav_sidebar_enabled": False}
    return render_to_string("ledger/outside.html", frame, outsider)


def answer(request: HttpRequest, failure: Failure) -> HttpResponse:
    response: HttpResponse
    if request.path_info.startswith(("/admin/", "/site/")) or request.path_info == "/":
        response = HttpResponse(_html(request, failure), status=failure.status)
    else:
        response = error_response(failure.status, failure.detail)
    if failure.status == 503:
        response["Retry-After"] = str(RETRY_SECONDS)
    add_never_cache_headers(response)
    return response


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    unread = Failure(400, "Bad request", f"The request could not be read. {NOTHING_RECORDED}")
    return answer(request, _failure_of(request, exception) or unread)


def server_error(request: HttpRequest) -> HttpResponse:
    """A failure in middleware, as in saving a session, comes here without passing `process_exception`."""
    if failure := _failure_of(request, sys.exception()):
        return answer(request, failure)
    return error_response(500, "Something went wrong on the server. It has been logged.")


class FailInTime:
    """Limits a request's waits for locks and for the database."""

    def __init__(self, get_response: Handler) -> None:
        self._get_response = get_response
        request_finished.connect(patience.end_request)  # not sooner: a streamed response goes on reading

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        patience.begin_request()
        with writing_in_time():
            return self._get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        failure = _failure_of(request, error)
        return answer(request, failure) if failure else None
