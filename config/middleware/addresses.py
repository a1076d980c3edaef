"""Requests that do not come by the site's public name: from probes, and through a proxy that rewrites `Host`."""

import re
from urllib.parse import urlsplit

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.http.request import split_domain_port, validate_host
from django.urls import resolve

from config.middleware.failures import Handler

_PROBE = re.compile(r"/(health|ready|metrics)/?")
# An address, or a name with no dot. Nobody can point one of these at us from outside, as they can a name of their own.
_INTERNAL = re.compile(r"[\d.]+|\[.+\]|[^.]+")


def answer_probes(get_response: Handler) -> Handler:
    """Under any `Host` and with no redirect. They use no cookie and make no link, so neither check protects them."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method in {"GET", "HEAD"} and (probe := _PROBE.fullmatch(request.path_info)):
            response: HttpResponseBase = resolve(f"/{probe[1]}/").func(request)
            return response
        return get_response(request)

    return middleware


def _is_allowed(host: str) -> bool:
    domain = split_domain_port(host)[0]
    return bool(domain) and validate_host(domain, settings.ALLOWED_HOSTS)


def _is_posted_directly(request: HttpRequest, host: str) -> bool:
    """A form that was opened at this very address is checked against it."""
    direct = f"{request.scheme}://{host}"
    return request.method == "POST" and _is_allowed(host) and request.META.get("HTTP_ORIGIN", direct) == direct


def _public_host(request: HttpRequest, host: str) -> str:
    """What the client asked for, as far as can be told. Django then checks it like any other."""
    public = urlsplit(settings.PUBLIC_ORIGIN).netloc
    forwarded = request.META.get("HTTP_X_FORWARDED_HOST", "").partition(",")[0].strip()
    if _is_allowed(forwarded):
        host = forwarded
    domain, port = split_domain_port(host)
    if domain == split_domain_port(public)[0]:
        return str(host if port else public)  # nginx's $host has no port
    return str(public if public and _INTERNAL.fullmatch(domain) else host)


def use_public_address(get_response: Handler) -> Handler:
    """So that links, redirects and the check on forms all see the address that the client sees."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        given, has_a_name = request.META.get("HTTP_HOST"), settings.PUBLIC_ORIGIN or settings.NAMED_HOSTS
        if given and has_a_name and not _is_posted_directly(request, given):
            host = request.META["HTTP_HOST"] = _public_host(request, given)
            # With INDEXLEDGER_HTTPS, only the proxy's header may say that a request is secure.
            if f"https://{host}" == settings.PUBLIC_ORIGIN and not settings.SECURE_PROXY_SSL_HEADER:
                request.META["wsgi.url_scheme"] = "https"
        return get_response(request)

    return middleware
