"""Making a pack."""

import datetime as dt
from collections.abc import Callable, Iterator

from events import log
from governance.audit.packs.choosing import whole_history
from governance.audit.packs.layout import Period, chain_lines, header_line
from indices.catalogue import index_named, versions_of

# Given the positions of the events that an auditor's pack would keep, it gives those to keep for another reader.
Choice = Callable[[set[int]], set[int]]


def evidence_lines(code: str, since: dt.date | None, until: dt.date | None, choice: Choice = set) -> Iterator[str]:
    """Refuses at once if there is nothing to pack; the lines themselves come as the log is read."""
    index = index_named(code)
    period = Period(code, since or versions_of(code).first.start, until or index.published_through or dt.date.min)
    kept, head = choice(whole_history(period)), log.head()

    def lines() -> Iterator[str]:
        yield header_line(period, head)
        yield from chain_lines(log.read_through(head, "Packing evidence"), kept)

    return lines()
