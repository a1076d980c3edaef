"""What every page of the client site shares: who may read it, and the frame around it.

Staff may look too. They see every index, but only as a client would: nothing here is shown before its announcement.
"""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from events.errors import NotFound, Refusal
from events.tables.grants import may_have_packs, role_of
from events.toolkit import waiting
from events.toolkit.pages import View
from events.toolkit.panels import Page, Text
from governance.pages.site.tabs import tabs_of
from indices.catalogue import public_index, rules_in_force, visible_index
from indices.models import Index

Decorator = Callable[[View], Callable[..., HttpResponseBase]]
NOT_PUBLISHED = Text("", "No level is published yet.")


def frame_of(request: HttpRequest, page: Page, index: Index | None = None) -> dict[str, Any]:
    """The context of `site/base.html`."""
    is_entitled = bool(index and visible_index(request.user, index.code))
    tabs = tabs_of(index, is_entitled, may_have_packs(request.user)) if index else []
    name = rules_in_force(index).name if index else ""
    return {"page": page, "index": index, "name": name, "tabs": tabs, "is_signed_in": bool(role_of(request.user))}


def shown(request: HttpRequest, page: Page, index: Index | None = None) -> HttpResponse:
    return render(request, "site/base.html", frame_of(request, page, index), status=page.status)


def _answer(request: HttpRequest, work: Callable[[], Any], index: Index | None = None) -> HttpResponseBase:
    try:
        if "%00" in request.get_full_path():
            raise NotFound("There is no such page.")
        result = work()
    except Refusal as refusal:
        result = Page("Not available", [Text("", str(refusal))], status=404)
    return shown(request, result, index) if isinstance(result, Page) else result


def _with_jobs(request: HttpRequest, view: Callable[[HttpRequest], waiting.Reply]) -> waiting.Reply:
    """The view, or the progress of the long work that it started."""
    try:
        if role_of(request.user) and (found := waiting.job_asked_for(request)):
            return waiting.follow(request, *found, view)
        return view(request)
    except waiting.Unfinished as unfinished:
        return waiting.to_its_page(request, unfinished.job)


def _to_sign_in(request: HttpRequest) -> HttpResponseBase:
    return redirect_to_login(request.get_full_path(), "site_sign_in")


def site_page(*, public: bool = False, posting: bool = False) -> Decorator:
    """A view for those who are signed in; or with `public`, for anybody."""

    def decorate(view: View) -> Callable[..., HttpResponseBase]:
        @never_cache
        @require_http_methods(["GET", "HEAD", "POST"] if posting else ["GET", "HEAD"])
        @wraps(view)
        def respond(request: HttpRequest, **kwargs: Any) -> Any:
            if not public and not role_of(request.user):
                return _to_sign_in(request)
            return _answer(request, lambda: view(request, **kwargs))

        return respond

    return decorate


def index_page(*, public: bool = False, posting: bool = False) -> Decorator:
    """A view of one index, for those entitled to it; and with `public`, for anybody while the index is public.

    The address has a `code`, and the view gets the index in its place. An index that the reader may not see gets the
    very answer that a misspelt one does.
    """

    def decorate(view: View) -> Callable[..., HttpResponseBase]:
        @site_page(public=True, posting=posting)
        @wraps(view)
        def respond(request: HttpRequest, code: str, **kwargs: Any) -> HttpResponseBase:
            index = visible_index(request.user, code) or (public_index(code) if public else None)
            if index:
                of_index = partial(view, index=index, **kwargs)
                return _answer(request, lambda: _with_jobs(request, of_index), index)
            if not role_of(request.user):
                return _to_sign_in(request)
            raise NotFound("There is no such index among yours.")

        return respond

    return decorate
