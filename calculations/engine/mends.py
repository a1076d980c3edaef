"""Rules that a release has mended. A publication is replayed under the rules of its time."""

import datetime as dt
from dataclasses import dataclass, field
from enum import IntEnum


class Mend(IntEnum):
    """Publications record the last mend that they knew, so a number is never changed or used again."""

    SPLICE_OF_LATER_SERIES = 1
    DIVIDEND_ON_NEW_RIGHTS_SHARES = 2
    DIVIDEND_WHILE_SUSPENDED = 3
    SPIN_OFF_AT_ZERO = 4
    RIGHTS_BEFORE_TRADING = 5


LATEST = int(max(Mend))
WORDS = {
    Mend.SPLICE_OF_LATER_SERIES: "a series that is added after a splice starts level with the published one",
    Mend.DIVIDEND_ON_NEW_RIGHTS_SHARES: "shares from a rights issue get no dividend of the same ex-date",
    Mend.DIVIDEND_WHILE_SUSPENDED: "a suspended member's dividend counts on the day of its next close",
    Mend.SPIN_OFF_AT_ZERO: "a spin-off with a price of 0 is valued by the new company's close",
    Mend.RIGHTS_BEFORE_TRADING: "rights of a company that has not traded yet are judged by its spin-off price",
}


@dataclass
class Mends:
    """The mends in force, through `last`, and the first day on which each has made a difference."""

    last: int = LATEST
    first_days: dict[int, dt.date] = field(default_factory=dict)

    def applies(self, mend: Mend, day: dt.date) -> bool:
        """Ask only where the old rule and the new one part."""
        if mend > self.last:
            return False
        self.first_days[mend] = min(day, self.first_days.get(mend, day))
        return True


def in_words(number: int) -> str:
    return f"mended rule {number} ({WORDS[Mend(number)]})"
