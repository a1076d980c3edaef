"""Derived tables follow the log in the same transaction as each append, so they never lag."""

from collections.abc import Callable
from itertools import groupby
from typing import Any, TypeVar

from django.apps import apps

from events.models import Derived, Mention, Watermark
from events.schemas.chain import Entry
from events.schemas.payloads import Payload
from events.storage.bulk import insert, upsert

Batch = list[tuple[Entry, Any]]
Projector = Callable[[Batch], None]
F = TypeVar("F", bound=Projector)

_PROJECTORS: dict[type[Payload], list[Projector]] = {}


def projects(*shapes: type[Payload]) -> Callable[[F], F]:
    """Have a function called, in log order, with each run of consecutive events of one of these shapes."""

    def register(projector: F) -> F:
        for shape in shapes:
            _PROJECTORS.setdefault(shape, []).append(projector)
        return projector

    return register


def project(batch: Batch) -> None:
    for shape, events in groupby(batch, key=lambda item: type(item[1])):
        run = list(events)
        for projector in _PROJECTORS.get(shape, ()):
            projector(run)
    mentions = ((entry.position, *mention) for entry, payload in batch for mention in payload.mentions())
    insert(Mention, ("position", "role", "name"), mentions)
    newest = {entry.type.partition(".")[0]: entry for entry, _ in batch}
    upsert([Watermark(topic=topic, position=entry.position, hash=entry.hash) for topic, entry in newest.items()])


def empty_derived_tables() -> None:
    for model in apps.get_models():
        if issubclass(model, Derived):
            model._default_manager.all().delete()
