"""Which indices a new, corrected or withdrawn close may bear on. In doubt, it does."""

from collections.abc import Collection, Iterator
from functools import cached_property

from django.db.models import Min, Q

from calculations.facts.reach import looks_at_the_whole_market
from calculations.models import HoldingSpan, Progress
from events.models import Fact
from events.schemas.actions import Action
from events.schemas.decisions import ExtraReview, MemberChange, ReviewException
from events.schemas.rows import KEY_SEPARATOR
from events.storage.bulk import chunks
from events.tables import facts
from indices.catalogue import recorded_dependencies, versions_by_code
from indices.methodology.equity import Equity

_AT_ONCE = 10_000  # securities in a query, each of which reads all the holdings
_FEW = 20


def _reached(start: Collection[str], neighbours: dict[str, set[str]]) -> set[str]:
    found, queue = set(start), list(start)
    while queue:
        more = neighbours.get(queue.pop(), set()) - found
        found |= more
        queue += more
    return found


def _told_of(securities: set[str]) -> Iterator[str]:
    """The indices with a decision on any of them, past or to come."""
    decided = Fact.objects.filter(kind__in=[MemberChange.KIND, ReviewException.KIND], superseded_at=None)
    if len(securities) <= _FEW:
        decided = decided.filter(Q(*(Q(key__endswith=id_) for id_ in securities), _connector=Q.OR))
    for code, key in decided.values_list("subject", "key").iterator():
        if key.rpartition(KEY_SEPARATOR)[2] in securities:
            yield code


class Watchers:
    """Wider than `reach_of`: dates are ignored, since a close may be carried, or looked back on, for any time."""

    @cached_property
    def _linked(self) -> dict[str, set[str]]:
        """Spin-offs and their parents, successors, and the two sides of a takeover."""
        links: dict[str, set[str]] = {}
        for row in facts.rows_of(Action, Fact.objects.filter(kind=Action.KIND, value__contains='"other":')):
            if row.other:
                links.setdefault(row.security, set()).add(row.other)
                links.setdefault(row.other, set()).add(row.security)
        return links

    @cached_property
    def _named(self) -> dict[str, set[str] | None]:
        """The securities that each index's rules name, or None if it may choose any."""
        members = Fact.objects.filter(kind=MemberChange.KIND, superseded_at=None)
        first_members = dict(members.values_list("subject").annotate(Min("day")))
        selecting = {row.index for row in facts.recorded(ExtraReview) if row.select}
        named: dict[str, set[str] | None] = {}
        for code, versions in versions_by_code().items():
            has_members = code in first_members and first_members[code] <= versions.first.start
            if code in selecting or any(looks_at_the_whole_market(rules, has_members) for rules in versions):
                named[code] = None
            else:
                lists = (rules.selection.always if isinstance(rules, Equity) else rules.sources() for rules in versions)
                named[code] = {name for own in lists for name in own}
        return named

    @cached_property
    def _dependents(self) -> dict[str, set[str]]:
        dependents: dict[str, set[str]] = {}
        for code, components in (
            *recorded_dependencies().items(),
            *Progress.objects.values_list("index", "components"),
        ):
            for component in components:
                dependents.setdefault(component, set()).add(code)
        return dependents

    def of(self, securities: Collection[str]) -> set[str]:
        """Those that have held, been told of or may choose any of these or their relatives, and all built on them."""
        wanted = _reached(securities, self._linked)
        codes = {code for code, named in self._named.items() if named is None or not named.isdisjoint(wanted)}
        for some in chunks(wanted, _AT_ONCE):
            codes.update(HoldingSpan.objects.filter(security__in=some).values_list("index", flat=True).distinct())
        if not codes.issuperset(self._named):
            codes.update(_told_of(wanted))
        return _reached(codes, self._dependents)
