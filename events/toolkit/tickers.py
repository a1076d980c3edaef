"""Securities that a page's sentences name. tickers.js makes each a link."""

import html
import re

from django.utils.html import json_script

from events.models import Instrument
from events.storage.bulk import chunks
from events.toolkit.panels import Link

_NOT_TEXT = re.compile(r"<(a|script|pre|textarea|select)\b.*?</\1>|<[^>]*>", re.DOTALL)
# With no small letters, which would be a word; and if all digits, at least four, as in Tokyo.
_TICKER = re.compile(r"(?<![\w.,&-])(?:[0-9]*[A-Z][A-Z0-9]*|[0-9]{4,})(?:[._&-][A-Z0-9]+)*(?!\w)")


def links_in(markup: str) -> str:
    """A script element with the address of each."""
    words = set(_TICKER.findall(html.unescape(_NOT_TEXT.sub(" ", markup))))
    known = Instrument.objects.values_list("security", flat=True)
    found = {security for some in chunks(words) for security in known.filter(security__in=some)}
    if found:  # a ticker that is also a currency in use is far more often the currency
        found -= set(Instrument.objects.filter(currency__in=found).values_list("currency", flat=True).distinct())
    return json_script({security: Link.security(security).url for security in found}, "tickers") if found else ""
