"""Share and float records: at once from a threshold, and otherwise on a schedule."""

import datetime as dt
from collections.abc import Collection, Mapping
from decimal import Decimal

from calculations.engine.equity.opening import Book
from calculations.engine.market.market import Market
from calculations.engine.results import Cause
from calculations.engine.state import Holdings, kept
from events.numbers import ONE, plain, rounded
from events.schemas.market import ShareRecord
from indices.methodology.equity import ShareChanges


def _adopt(in_use: dict[str, Decimal], security: str, figure: Decimal | None, places: int) -> Decimal:
    """Start using a figure, and return the factor by which that scales the index shares."""
    old = in_use.get(security)
    if figure is None or (old is not None and rounded(old, places) == figure):
        return ONE
    in_use[security] = figure
    return figure / old if old else ONE


def _follows_float(scheme: str | None) -> bool:
    return scheme != "market_cap"


def apply_records(book: Book, rules: ShareChanges, after: dt.date, day: dt.date, ahead: Mapping[str, dt.date]) -> None:
    """The records dated since `after` that do not wait: 1060 against 1000 in use is 6%, and passes a 5% rule."""
    market = book.market
    records: dict[str, list[ShareRecord]] = {}
    for record in market.facts.rows(ShareRecord, min(after, market.since)).between(after, day):
        if record.security in book and record.date > ahead.get(record.security, after):
            records.setdefault(record.security, []).append(record)
    for security, own in sorted(records.items()):
        holdings, factor, words = book.editable(), ONE, []
        if any(record.shares for record in own):
            count, in_use = market.shares.outstanding(security, day) or ONE, holdings.counts.get(security)
            if in_use is None or (rules.at_once_from is not None and abs(count / in_use - 1) >= rules.at_once_from):
                factor *= _adopt(holdings.counts, security, count, 0)
                words.append(f"shares outstanding {plain(rounded(in_use or count, 0))} to {plain(count)}")
        if any(record.iwf for record in own) and not rules.iwf and _follows_float(book.scheme):
            iwf, iwf_in_use = market.shares.iwf(security, day), holdings.iwfs.get(security, ONE)
            factor *= _adopt(holdings.iwfs, security, iwf, 4)
            if iwf != iwf_in_use:
                words.append(f"IWF {plain(iwf_in_use)} to {plain(iwf)}")
        if factor != 1:
            cause = Cause("share_change", f"{security}: {', '.join(words)}", tuple(r.position for r in own), security)
            book.note(cause, [book.move(security, book.shares(security) * factor)])


def scheduled_update(
    market: Market, holdings: Holdings, column: str, day: dt.date, scheme: str | None, ahead: Collection[str]
) -> tuple[Holdings, Cause]:
    """Bring each member up to its `shares` or `iwf` at the close of `day`, unless it is `ahead` of that."""
    updated = Holdings(dict(holdings.index_shares), dict(holdings.counts), dict(holdings.iwfs))
    counts, iwfs = market.shares.of_all([id_ for id_ in holdings.index_shares if id_ not in ahead], day)
    latest, in_use, places = (counts, updated.counts, 0) if column == "shares" else (iwfs, updated.iwfs, 4)
    events, changed = set(), 0
    if column == "shares" or _follows_float(scheme):
        for security, figure in latest.items():
            if (factor := _adopt(in_use, security, figure, places)) != 1:
                updated.index_shares[security] = kept(holdings.index_shares[security] * factor)
                if record := market.shares.latest_record(security, day, column):
                    events.add(record.position)
                changed += 1
    name, what = ("share_update", "share counts") if column == "shares" else ("iwf_update", "float factors")
    return updated, Cause(
        name, f"Scheduled update of {what} after the close of {day}: {changed} changed", tuple(sorted(events))
    )
