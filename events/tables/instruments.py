"""The security master, and finding a security by what people call it."""

from collections.abc import Iterable, Iterator
from typing import Any

import orjson
from django.db.models import Case, Q, QuerySet, When

from events.errors import NotFound
from events.models import Fact, Instrument
from events.schemas.market import Security
from events.schemas.rows import Recorded, Withdrawn
from events.storage.bulk import chunks, insert
from events.storage.projections import Batch, projects
from events.tables import facts  # noqa: F401  Its projector must be registered, and so run, before this one.

COLUMNS = ("security", "name", "ticker", "isin", "exchange", "currency", "country", "type")


def _fold(text: str) -> str:
    return " ".join(text.replace("\0", "").casefold().split())


def latest_of(stored: Iterable[tuple[Any, str]]) -> Iterator[dict[str, str]]:
    """From the days and values of current facts. As in the engine, a column that a row leaves empty stays as it was."""
    latest: dict[str, dict[str, str]] = {}
    for _, value in sorted(stored):
        row = orjson.loads(value)
        own = latest.setdefault(row["security"], dict.fromkeys(COLUMNS, ""))
        own.update({name: row[name] for name in COLUMNS if row.get(name)})
    for own in latest.values():
        yield own | {"folded": "".join(f"\n{_fold(own[name])}" for name in ("security", "ticker", "isin", "name"))}


@projects(Recorded, Withdrawn)
def project_instruments(batch: Batch) -> None:
    changed = {row.security for _, payload in batch if isinstance(payload.rows[0], Security) for row in payload.rows}
    for some in chunks(changed):
        stored = Fact.objects.filter(kind=Security.KIND, subject__in=some, superseded_at=None)
        rows = [list(own.values()) for own in latest_of(stored.values_list("day", "value"))]
        Instrument.objects.filter(security__in=some).delete()
        insert(Instrument, (*COLUMNS, "folded"), rows)


def instrument(security: str) -> Instrument:
    if found := Instrument.objects.filter(security=security).first():
        return found
    raise NotFound(f"There is no security {security}.")


def _is_called(wanted: str) -> Q:
    return Q(folded__contains=f"\n{wanted}\n") | Q(folded__endswith=f"\n{wanted}")


def called(text: str) -> QuerySet[Instrument]:
    """Those whose whole id, ticker, ISIN or name this is, in any case."""
    return Instrument.objects.filter(_is_called(_fold(text)) if 0 < len(_fold(text)) <= 200 else Q(pk__in=[]))


def id_meant(text: str) -> str:
    """For a filter: the id of the one security that has this id, ticker, ISIN or name. Otherwise the text itself."""
    found = list(called(text).values_list("security", flat=True)[:2])
    return found[0] if len(found) == 1 else text


def matching(text: str) -> QuerySet[Instrument]:
    """Those with every word in their id, ticker, ISIN or name, in any case. The best come first."""
    wanted = _fold(text)
    closeness = Case(
        When(folded__startswith=f"\n{wanted}\n", then=0),  # the id
        When(_is_called(wanted), then=1),
        When(folded__startswith=f"\n{wanted}", then=2),
        When(folded__contains=f"\n{wanted}", then=3),
        When(folded__contains=f" {wanted}", then=4),  # the start of a later word
        default=5,
    )
    if not wanted or len(wanted) > 200:
        return Instrument.objects.none()
    found = Instrument.objects.filter(*(Q(folded__contains=word) for word in wanted.split()))
    return found.annotate(closeness=closeness).order_by("closeness", "security")
