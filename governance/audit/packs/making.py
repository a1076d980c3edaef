"""Making a pack."""

import datetime as dt
from collections.abc import Iterator

from events import log
from governance.audit.packs.layout import FOR_AN_AUDITOR, Period, chain_lines, header_line
from governance.audit.packs.sealing import publications_of, require_a_level, sealed, signatures_over
from governance.audit.packs.shortening import contents_of
from governance.audit.packs.workings import workings_lines
from indices.catalogue import index_named, versions_of


def evidence_lines(code: str, since: dt.date | None, until: dt.date | None) -> Iterator[str]:
    """Refuses at once if there is nothing to pack; the lines themselves come as the log is read."""
    index = index_named(code)
    period = Period(code, since or versions_of(code).first.start, until or index.published_through or dt.date.min)
    head = log.head()  # first, so that nothing up to it is recorded after the choice
    require_a_level(period, head.position)
    publications = {position for position in publications_of(period) if position <= head.position}
    contents = contents_of(period, publications)
    kept = contents.events | signatures_over(publications, head)

    def lines() -> Iterator[str]:
        yield header_line(period, head, index.kind, FOR_AN_AUDITOR)
        yield from chain_lines(log.read_through(head, "Packing evidence"), kept)
        yield from (start.to_line() for start in contents.starts)
        if index.kind == "equity":
            yield from workings_lines(period, head.position)

    return sealed(lines(), head)
