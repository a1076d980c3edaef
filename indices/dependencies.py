"""Which indices are built on which."""

from collections.abc import Iterable

from events.schemas.decisions import MemberChange
from events.schemas.market import Security
from indices.methodology.equity import Equity
from indices.methodology.versions import rules_of
from indices.schemas import MethodologyRecord


def dependencies(
    records: Iterable[MethodologyRecord], securities: Iterable[Security], members: Iterable[MemberChange]
) -> dict[str, set[str]]:
    """For each index, those that must be calculated before it."""
    followed = {row.security: row.follows.partition("/")[0] for row in securities if row.follows}
    graph: dict[str, set[str]] = {}
    for record in records:
        rules = rules_of(record)
        held = rules.selection.always if isinstance(rules, Equity) else rules.sources()
        graph.setdefault(rules.code, set()).update(rules.built_on(), (followed[id_] for id_ in held if id_ in followed))
    if not followed:
        return graph
    for change in members:
        if change.security in followed:
            graph.setdefault(change.index, set()).add(followed[change.security])
    return graph
