"""Pages of the admin site, each open to named roles."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import render
from django.utils.http import content_disposition_header

from events import log
from events.errors import Refusal
from events.schemas.access import AUDITOR, COMMITTEE
from events.tables.grants import role_of
from events.toolkit import waiting
from events.toolkit.exports import csv_lines
from events.toolkit.panels import Link, Page, Text

View = Callable[..., Page | HttpResponseBase]
LOG_READERS = (AUDITOR, COMMITTEE)
ADMINISTRATOR = "administrator"  # a superuser, who manages accounts and gains no other right


def roles_of(request: HttpRequest) -> set[str]:
    role = role_of(request.user)
    return ({role} if role else set()) | ({ADMINISTRATOR} if getattr(request.user, "is_superuser", False) else set())


def shown(request: HttpRequest, result: Page) -> HttpResponseBase:
    context = admin.site.each_context(request) | {"title": result.title, "page": result}
    return render(request, "ledger/page.html", context, status=result.status)


def not_for_you(request: HttpRequest) -> Page:
    role = role_of(request.user)
    why = (
        f"This is not part of the {role} role." if role else "You have no role yet. An administrator can give you one."
    )
    return Page("Not allowed", [Text("", why)], status=403)


def page(*roles: str, posting: Sequence[str] = ()) -> Callable[[View], Callable[..., HttpResponseBase]]:
    """A view that `roles` may read and only `posting` may submit to."""

    def decorate(view: View) -> Callable[..., HttpResponseBase]:
        @wraps(view)
        def respond(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            def if_allowed(asked: HttpRequest) -> Page | HttpResponseBase:
                allowed = roles if asked.method in {"GET", "HEAD"} else posting
                return view(asked, *args, **kwargs) if roles_of(asked) & set(allowed) else not_for_you(asked)

            try:
                if "%00" in request.get_full_path() or any(isinstance(v, int) and v > 2**62 for v in kwargs.values()):
                    raise Refusal("There is no such page.")
                if roles_of(request) & set(roles) and (found := waiting.job_asked_for(request)):
                    result = waiting.follow(request, *found, if_allowed)
                else:
                    result = if_allowed(request)
            except waiting.Unfinished as unfinished:
                result = waiting.to_its_page(request, unfinished.job)
            except Refusal as refusal:
                result = Page("Not available", [Text("", str(refusal))], status=404)
            return shown(request, result) if isinstance(result, Page) else result

        return admin.site.admin_view(respond)

    return decorate


def origin_of(request: Any, reason: str = "", channel: str = "admin") -> log.Origin:
    return log.Origin(request.user.get_username(), channel, reason)


def event_links(request: HttpRequest, positions: Iterable[int], most: int = 8) -> list[Any]:
    found = sorted(set(positions))
    linked = role_of(request.user) in LOG_READERS
    links: list[Any] = [Link.to(f"#{at}", "event", at) if linked else f"#{at}" for at in found[:most]]
    return links + ([f"and {len(found) - most} more"] if len(found) > most else [])


def day_from(text: str | None) -> dt.date | None:
    try:
        return dt.date.fromisoformat(text.strip()) if text else None
    except ValueError:
        raise Refusal(f"'{text}' is not a date such as 2024-03-05.") from None


def csv_download(name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> StreamingHttpResponse:
    disposition = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return StreamingHttpResponse(csv_lines(header, rows), content_type="text/csv; charset=utf-8", headers=disposition)


def paged(request: HttpRequest, items: Any, size: int = 50) -> tuple[list[Any], list[Link]]:
    asked = request.GET.get("page", "")
    number = max(int(asked), 1) if asked.isascii() and asked.isdecimal() and len(asked) < 8 else 1
    found = list(items[(number - 1) * size : number * size + 1])
    links = []
    if number > 1:
        links.append(Link("Previous", f"?page={number - 1}"))
    if len(found) > size:
        links.append(Link("Next", f"?page={number + 1}"))
    return found[:size], links
