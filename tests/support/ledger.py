"""Driving the product as a user would: files in the user's own format, and commands."""

import csv
import io
import textwrap
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from django.core.management import CommandError, call_command

SECURITIES = """
    security,name,exchange,currency,country
    A,Alder,XNYS,USD,US
    B,Birch,XNYS,USD,US
    C,Cedar,XNYS,USD,US
"""
SHARES = "date,security,shares\n2024-03-04,A,1000\n2024-03-04,B,2000\n2024-03-04,C,4000"
MEMBERS = "date,index,security,change\n2024-03-04,T,A,add\n2024-03-04,T,B,add"


def rules(code="T", **keys):
    """A methodology: by default, A and B at 100 and 50 give a market value of 200,000 and a divisor of 200."""
    usual = {
        "code": code,
        "name": "Test index",
        "kind": "equity",
        "base": "{date: 2024-03-04, value: 1000}",
        "currencies": "[USD]",
        "returns": "[price]",
        "calendar": "XNYS",
        "weighting": "{scheme: float_cap}" if keys.get("kind", "equity") == "equity" and "parent" not in keys else None,
    }
    return "".join(f"{key}: {value}\n" for key, value in (usual | keys).items() if value is not None)


def closes(month="2024-03", securities="ABC", **days):
    """closes(d04=(100, 50)) is A at 100 and B at 50 on 4 March 2024. None is no close."""
    rows = (
        f"{month}-{day[1:]},{security},{close}"
        for day, prices in days.items()
        for security, close in zip(securities, prices, strict=False)
        if close is not None
    )
    return "\n".join(["date,security,close", *rows])


class Result(NamedTuple):
    ok: bool
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


class Driver:
    """What the in-process ledger and a real installation share."""

    _folders = count()

    def __init__(self, folder):
        self.folder = folder

    def attempt(self, *arguments) -> Result:
        raise NotImplementedError

    def run(self, *arguments):
        result = self.attempt(*arguments)
        assert result.ok, result.err
        return result

    def refusal(self, *arguments):
        result = self.attempt(*arguments)
        assert not result.ok, result.out
        assert "Traceback" not in result.err
        return result.err

    def files(self, **texts):
        """A new folder with a file for each keyword: YAML if it has a `code:`, and else CSV."""
        folder = self.folder / f"files-{next(self._folders)}"
        folder.mkdir(parents=True)
        for name, text in texts.items():
            (folder / f"{name}.{'yaml' if 'code:' in text else 'csv'}").write_text(textwrap.dedent(text).strip() + "\n")
        return folder

    def record(self, *options, **texts):
        return self.run("record", self.files(**texts), *options)

    def correct(self, **texts):
        return self.record("--correct", "--reason", "The vendor's error", **texts)

    def start(self, **texts):
        """Record the usual two-stock index, with any file replaced or added."""
        usual = {"securities": SECURITIES, "shares": SHARES, "members": MEMBERS, "t": rules()}
        return self.record(**{name: text for name, text in (usual | texts).items() if text})

    def levels(self, code="T", *options):
        """The published levels of one series, in date order."""
        return [Decimal(row["level"]) for row in self.run("levels", code, "--full-precision", *options).rows]

    def calculated(self, code="T", *options):
        self.run("calculate")
        return self.levels(code, *options)


class Ledger(Driver):
    def attempt(self, *arguments):
        out, err = io.StringIO(), io.StringIO()
        try:
            call_command(*map(str, arguments), stdout=out, stderr=err)
        except CommandError as error:
            return Result(False, out.getvalue(), err.getvalue() + str(error))
        return Result(True, out.getvalue(), err.getvalue())


def exactly(numerator, denominator=1):
    """A quotient to 14 decimals, half up, by whole-number arithmetic."""
    top, bottom = Decimal(str(numerator)).as_integer_ratio(), Decimal(str(denominator)).as_integer_ratio()
    top, bottom = top[0] * bottom[1], top[1] * bottom[0]
    return Decimal((2 * top * 10**14 + bottom) // (2 * bottom)).scaleb(-14)
