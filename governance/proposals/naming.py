"""Securities by their companies' names, and messages without the names that only files use."""

import re
from collections.abc import Iterable

from events.models import Instrument
from events.schemas.actions import ACTIONS
from events.schemas.rows import KINDS
from events.storage.database import chunks
from events.words import spoken


def instruments_of(securities: Iterable[str]) -> dict[str, Instrument]:
    return {one.security: one for some in chunks(securities) for one in Instrument.objects.filter(security__in=some)}


def names_of(securities: Iterable[str]) -> dict[str, str]:
    return {id_: one.name for id_, one in instruments_of(securities).items()}


def in_plain_words(message: str) -> str:
    """`has no pay_date` becomes `has no pay date`. Only known names change, since an id may have an underscore."""
    if "_" not in message:
        return message
    known = {*ACTIONS, *KINDS, *(column for row_type in KINDS.values() for column in row_type.columns())}
    known.update(treatment for terms in ACTIONS.values() for treatment in terms.treatments)
    return re.sub(
        r"\b[a-z]+(?:_[a-z]+)+\b(?!\.\w)", lambda name: spoken(name[0]) if name[0] in known else name[0], message
    )
