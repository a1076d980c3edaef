"""A history: the rows of each input file, and the methodologies as the dictionaries that their YAML holds."""

import json
from collections import namedtuple
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction


def _row(name, required, optional=""):
    return namedtuple(name, f"{required} {optional}", defaults=[None] * len(optional.split()))


Security = _row("securities", "security name exchange currency country", "type")
Close = _row("prices", "date security close")
Quote = _row("fx", "date base quote rate", "source")
Shares = _row("shares", "date security", "shares iwf")
Attribute = _row("attributes", "date security sector")
Action = _row("actions", "ex_date security action", "new old amount currency price other pay_date id basis")
Decision = _row("members", "date index security change", "price weight")
Treatment = _row("treatments", "index ex_date security action treatment", "date")
Tax = _row("taxes", "date country rate", "table")
Rate = _row("rates", "date name rate")
Session = _row("sessions", "date calendar status")


@dataclass
class History:
    days: list
    rows: list = field(default_factory=list)
    indices: list = field(default_factory=list)

    def of(self, kind):
        return [row for row in self.rows if isinstance(row, kind)]


def text(value):
    if isinstance(value, Fraction):
        return f"{Decimal(value.numerator) / value.denominator:f}"
    return "" if value is None else str(value)


def csv_files(rows):
    files = {}
    for row in rows:
        files.setdefault(type(row).__name__, [",".join(row._fields)]).append(",".join(map(text, row)))
    return {kind: "\n".join(lines) for kind, lines in files.items()}


def yaml_files(indices):
    return {
        f"index_{rules['code']}": "\n".join(f"{key}: {json.dumps(value, default=text)}" for key, value in rules.items())
        for rules in indices
    }
