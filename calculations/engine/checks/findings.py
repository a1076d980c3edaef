"""What the checks find."""

import datetime as dt
from typing import NamedTuple


class Finding(NamedTuple):
    """Something to know about a day. It may hold the day, or show that not all its inputs are in."""

    day: dt.date
    check: str
    subject: str
    message: str
    holds: bool = False
    incomplete: bool = False
