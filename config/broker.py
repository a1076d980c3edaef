"""REDIS_URL, in a form that Celery's broker, its result store and redis-py all read alike."""

import os
from urllib.parse import parse_qsl, quote, urlencode

from django.core.exceptions import ImproperlyConfigured


def redis_url() -> str:
    """Over TLS, the certificate and its name are verified unless the URL says not to. Celery alone would not."""
    url = os.environ.get("REDIS_URL", "")
    if url and "://" not in url:
        raise ImproperlyConfigured("REDIS_URL must look like redis://host:6379/0.")
    if not url.startswith("rediss://"):
        return url
    server, _, query = url.partition("?")
    options = dict(parse_qsl(query))
    verification = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if verification not in {"required", "optional", "none"}:
        raise ImproperlyConfigured(f"In REDIS_URL, ssl_cert_reqs is required, optional or none, not '{verification}'.")
    options["ssl_cert_reqs"] = verification
    if verification != "none":
        options.setdefault("ssl_check_hostname", "true")
    for name in ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile"):
        if name in options and not os.path.isfile(options[name]):
            raise ImproperlyConfigured(f"In REDIS_URL, {name} is {options[name]}, and there is no such file.")
    return f"{server}?{urlencode(options, quote_via=quote)}"
