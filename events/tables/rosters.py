"""Which price events list a security, without unpacking any."""

from collections.abc import Sequence

import numpy as np
from django.db.models import F, QuerySet
from django.db.models.functions import Substr

from events.models import PricedSecurity, Roster
from events.schemas.prices import PricesRecorded, PricesWithdrawn
from events.storage.bulk import insert
from events.storage.projections import Batch, projects


def as_bits(securities: Sequence[str], numbers: dict[str, int]) -> tuple[int, str]:
    """Numbers 8 and 13 are `0084`, given as 2 digits skipped and `84`. New securities are added to `numbers`."""
    own = np.array([numbers.setdefault(security, len(numbers)) for security in securities] or [0])
    first_byte = int(own.min()) // 8
    flags = np.zeros(int(own.max()) + 1 - first_byte * 8, bool)
    flags[own - first_byte * 8] = bool(securities)
    return first_byte * 2, np.packbits(flags).tobytes().hex()


@projects(PricesRecorded, PricesWithdrawn)
def project_rosters(batch: Batch) -> None:
    numbers = dict(PricedSecurity.objects.values_list("security", "number"))
    known, rows = len(numbers), []
    securities, bits = None, (0, "")
    for entry, payload in batch:
        if payload.securities != securities:  # most days list the same
            securities, bits = payload.securities, as_bits(payload.securities, numbers)
        rows.append((entry.position, payload.date.isoformat(), *bits))
    insert(PricedSecurity, ("security", "number"), list(numbers.items())[known:])
    insert(Roster, ("position", "date", "skipped", "bits"), rows)


def listing(security: str) -> QuerySet[Roster]:
    """The events that record, correct or withdraw a close of it."""
    number = PricedSecurity.objects.filter(security=security).values_list("number", flat=True).first()
    if number is None:
        return Roster.objects.none()
    place, bit = divmod(number, 4)
    having_it = [f"{digit:x}" for digit in range(16) if digit & 8 >> bit]
    found = Roster.objects.alias(digit=Substr("bits", place + 1 - F("skipped"), 1))
    return found.filter(skipped__lte=place, digit__in=having_it)
