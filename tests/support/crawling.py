"""Every kind of page that can be reached by links."""

import html
import re
from urllib.parse import parse_qsl, urljoin, urlsplit

from django.urls import resolve

_NAMES_A_FORM = {"name", "action", "kind"}
_NO_PAGES = {"factsheet_pdf", "site_factsheet_pdf", "source", "upload_template", "verifier"}
_ONLY_NARROWS = {"o", "p", "q", "currency", "index", "security", "date", "preset"}


def kind_of(url):
    """The same for two addresses that show the same page about different things. None for a download."""
    parts = urlsplit(url)
    if not parts.path.startswith("/admin/"):
        return None
    found, query = resolve(parts.path), dict(parse_qsl(parts.query))
    if found.url_name in _NO_PAGES or query.keys() & {"format", "table"}:
        return None
    # There are few proposals, and each kind has its own panels.
    named = {key: value for key, value in found.kwargs.items() if key in _NAMES_A_FORM or found.url_name == "proposal"}
    return found.route, *sorted(named.items()), *sorted(query.keys() - _ONLY_NARROWS)


def crawl(visit, first, seen):
    """Calls `visit(url)`, which gives the page's HTML, for each kind of page that is not in `seen`."""
    queue = list(first)
    for url in queue:
        for link in re.findall(r'<a[^>]* href="([/?][^"#]*)', visit(url)):
            address = urljoin(url, html.unescape(link))
            if (kind := kind_of(address)) and kind not in seen:
                seen.add(kind)
                queue.append(address)
