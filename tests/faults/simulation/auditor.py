"""What the log says, read from its events alone."""

from calculations.engine.mends import LATEST
from calculations.engine.replay import replay
from calculations.facts.logged import History
from events import log
from events.models import Event
from events.schemas.payloads import decode
from events.schemas.prices import PricesRecorded, PricesWithdrawn
from events.schemas.rows import Recorded, Rows


class Auditor:
    def __init__(self):
        self.position, self._history = 0, History()
        self.closes, self._rows = {}, {}  # those in force; a close is by day and security, with its event's position
        self.times = {}

    def read_on(self):
        """Returns the types of the new events."""
        types = set()
        for entry in log.read(Event.objects.filter(position__gt=self.position)):
            self._history.add(entry, payload := decode(entry))
            self.position, self.times[entry.position] = entry.position, entry.recorded_at.replace(tzinfo=None)
            types.add(entry.type)
            if isinstance(payload, PricesRecorded):
                for id_, millionths in zip(payload.securities, payload.close_millionths, strict=True):
                    self.closes[payload.date, id_] = millionths / 1e6, entry.position
            elif isinstance(payload, PricesWithdrawn):
                for id_ in payload.securities:
                    del self.closes[payload.date, id_]
            elif isinstance(payload, Rows):
                for row in payload.rows:
                    self._rows[row.KIND, row.key()] = row if isinstance(payload, Recorded) else None
        return types

    def rows(self, *kinds):
        return [row for (kind, _), row in self._rows.items() if row and kind in kinds]

    def right_levels(self, code, through, position):
        """By the facts known then, from the base date: with no checkpoint, cache or derived table."""
        levels = replay(self._history.at(position, LATEST), code, through).output.levels
        return {(code, str(day), *series): level for series, own in levels.items() for day, level in own.items()}
