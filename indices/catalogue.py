"""Which indices exist, under which rules, and which are built on which."""

import datetime as dt
from collections.abc import Iterable
from difflib import get_close_matches
from graphlib import TopologicalSorter
from typing import Any

from django.db.models import QuerySet

from events.errors import NotFound
from events.models import Fact
from events.schemas.access import CLIENT
from events.schemas.decisions import MemberChange
from events.schemas.market import Security
from events.schemas.rows import Recorded
from events.storage.projections import Batch, projects
from events.storage.statements import compiled
from events.tables import facts
from events.tables.grants import grant_of
from indices.dependencies import dependencies
from indices.methodology.common import Methodology
from indices.methodology.versions import Versions
from indices.models import Index
from indices.schemas import MethodologyRecord, VisibilitySet


@projects(Recorded)
def project_catalogue(batch: Batch) -> None:
    for _, payload in batch:
        # A later version's name is not shown until it is in force.
        if isinstance(record := payload.rows[0], MethodologyRecord) and record.date is None:
            described = {
                "name": record.rules["name"],
                "kind": record.rules["kind"],
                "launch_date": record.rules.get("launch_date"),
            }
            Index.objects.update_or_create(code=record.index, defaults=described)


@projects(VisibilitySet)
def project_visibility(batch: Batch) -> None:
    for _, chosen in batch:
        Index.objects.filter(code=chosen.index).update(is_public=chosen.public)


_with_code = compiled(lambda code: Index.objects.filter(code=code))


def index_named(code: str) -> Index:
    for index in _with_code(code):
        return index
    close = get_close_matches(code.upper(), list(Index.objects.values_list("code", flat=True)), n=1)
    raise NotFound(f"There is no index {code}." + (f" Did you mean {close[0]}?" if close else ""))


def visible_to(user: Any) -> QuerySet[Index]:
    grant = grant_of(user)
    if grant is None:
        return Index.objects.none()
    return Index.objects.filter(code__in=grant.indices) if grant.role == CLIENT else Index.objects.all()


def visible_index(user: Any, code: str) -> Index | None:
    grant = grant_of(user)
    return next(iter(_with_code(code)), None) if grant and (grant.role != CLIENT or code in grant.indices) else None


def public_indices() -> QuerySet[Index]:
    return Index.objects.filter(is_public=True)


def public_index(code: str) -> Index | None:
    return public_indices().filter(code=code).first()


def versions_of(code: str) -> Versions[Methodology]:
    return Versions(code, facts.recorded(MethodologyRecord, subject=code))


def versions_by_code(codes: Iterable[str] | None = None) -> dict[str, Versions[Methodology]]:
    stored = Fact.objects.filter(kind=MethodologyRecord.KIND, superseded_at=None)
    records: dict[str, list[MethodologyRecord]] = {}
    for record in facts.rows_of(MethodologyRecord, stored if codes is None else stored.filter(subject__in=codes)):
        records.setdefault(record.index, []).append(record)
    return {code: Versions(code, own) for code, own in records.items()}


def rules_in_force(index: Index, versions: Versions[Methodology] | None = None) -> Methodology:
    """The rules of the latest published day: a later version may not be public yet."""
    return (versions or versions_of(index.code)).on(index.published_through or dt.date.min)


def recorded_dependencies() -> dict[str, set[str]]:
    following = Fact.objects.filter(kind=Security.KIND, superseded_at=None, value__contains='"series":')
    securities = facts.rows_of(Security, following)
    members = facts.recorded(MemberChange) if any(row.follows for row in securities) else []
    graph = dependencies(facts.recorded(MethodologyRecord), securities, members)
    return {code: needs & graph.keys() for code, needs in graph.items()}


def in_waves(codes: Iterable[str] | None = None) -> list[list[str]]:
    """These indices (default: all) and their components, in groups that each need only earlier groups."""
    graph = recorded_dependencies()
    wanted: dict[str, set[str]] = {}
    queue = list(graph) if codes is None else [code if code in graph else index_named(code).code for code in codes]
    while queue:
        if (code := queue.pop()) not in wanted:
            wanted[code] = graph[code]
            queue += graph[code]
    order, waves = TopologicalSorter(wanted), []
    order.prepare()
    while order.is_active():
        waves.append(sorted(order.get_ready()))
        order.done(*waves[-1])
    return waves
