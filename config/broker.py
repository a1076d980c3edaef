"""REDIS_URL, in a form that Celery's broker, its result store and redis-py all read alike."""

import inspect
import os
import re
from collections.abc import Iterable
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from django.core.exceptions import ImproperlyConfigured

_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_SHAPE = "REDIS_URL must look like redis://host:6379/0."


def _is_well_formed(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.port != 0 and bool(re.fullmatch(r"[/\d]*", parts.path))
    except ValueError:
        return False


def _check_names(options: Iterable[str]) -> None:
    from redis.connection import SSLConnection  # here, so that an installation with no broker never loads it

    known = inspect.signature(SSLConnection).parameters
    if unknown := sorted(name for name in options if name.startswith("ssl") and name not in known):
        raise ImproperlyConfigured(f"REDIS_URL has no option {unknown[0]}. Its files are {', '.join(_TLS_FILES)}.")


def redis_url() -> str:
    """Over TLS, the certificate and its name are verified unless the URL says not to. Celery alone would not."""
    url = os.environ.get("REDIS_URL", "")
    if url and "://" not in url:
        raise ImproperlyConfigured(_SHAPE)
    if url.startswith(("redis://", "rediss://")) and not _is_well_formed(url):
        raise ImproperlyConfigured(f"{_SHAPE} In a password, write / as %2F, ? as %3F and # as %23.")
    if not url.startswith("rediss://"):
        return url
    server, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    _check_names(options)
    verification = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if verification not in {"required", "optional", "none"}:
        raise ImproperlyConfigured(f"In REDIS_URL, ssl_cert_reqs is required, optional or none, not '{verification}'.")
    options["ssl_cert_reqs"] = verification
    if verification != "none":
        options.setdefault("ssl_check_hostname", "true")
    for name in _TLS_FILES:
        if name in options and not os.path.isfile(options[name]):
            raise ImproperlyConfigured(f"In REDIS_URL, {name} is {options[name]}, and there is no such file.")
    return f"{server}?{urlencode(options, quote_via=quote)}"
