"""Securities by their companies' names."""

from collections.abc import Iterable

from events.models import Instrument
from events.storage.bulk import chunks


def instruments_of(securities: Iterable[str]) -> dict[str, Instrument]:
    return {one.security: one for some in chunks(securities) for one in Instrument.objects.filter(security__in=some)}


def names_of(securities: Iterable[str]) -> dict[str, str]:
    return {id_: one.name for id_, one in instruments_of(securities).items()}
