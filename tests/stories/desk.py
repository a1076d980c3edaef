"""A provider's desk: an installation driven only through commands, the API and the client files."""

import csv
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.support.factories import signed_in

ROLES = {"ops": "operations", "com": "committee", "aud": "auditor", "cli": "client"}
FLAT = dict.fromkeys("ABCDEF", 100)


def december(*days):
    return [f"2026-12-{day:02}" for day in days]


def closes(days, **prices):
    days = december(days) if isinstance(days, int) else days
    return "date,security,close\n" + "\n".join(f"{day},{id_},{close}" for day in days for id_, close in prices.items())


def rules(code="T", base="2026-12-07", **keys):
    usual = {
        "kind": "equity",
        "base": f"{{date: {base}, value: 1000}}",
        "currencies": "[USD]",
        "returns": "[price, total]",
        "calendar": "XNYS",
        "weighting": "{scheme: float_cap}",
    }
    return "\n".join(f"{key}: {value}" for key, value in {"code": code, "name": code, **usual, **keys}.items() if value)


def market(base="2026-12-07", codes="T", **keys):
    """A to F have 1,000 shares each. Each index holds A to E: at 100 they make 500,000, so the divisor is 500."""
    return {
        "securities": "security,name,exchange,currency,country\n"
        + "\n".join(f"{id_},{id_} Inc,XNYS,USD,US" for id_ in FLAT),
        "shares": "date,security,shares,iwf\n" + "\n".join(f"{base},{id_},1000,1" for id_ in FLAT),
        "members": "date,index,security,change\n"
        + "\n".join(f"{base},{code},{id_},add" for code in codes for id_ in "ABCDE"),
        **{code.lower(): rules(code, base, **keys) for code in codes},
    }


class Desk:
    def __init__(self, ledger, home):
        self.ledger, self.home, self._people = ledger, home, {}
        self.attempt, self.write = ledger.attempt, ledger.files

    def run(self, *arguments):
        return self.ledger.run(*arguments).out

    def record(self, *options, **files):
        """Returns the warnings."""
        return self.ledger.record(*options, **files).err

    def refuses(self, *words, **files):
        said = self.ledger.refusal("record", self.write(**files))
        assert all(word in said for word in words), said

    def correct(self, **files):
        return self.ledger.correct(**files).err

    def close(self, **files):
        """Record, and calculate whether or not that holds an index."""
        warnings = self.record(**files) if files else ""
        said = self.attempt("calculate").err
        assert "unexpected" not in said and "could not write" not in said, said
        return warnings

    def level(self, day, series="price", code="T"):
        date = december(day)[0] if isinstance(day, int) else day
        rows = self.ledger.run("levels", code, "--return", series).rows
        return next((Decimal(row["level"]) for row in rows if row["date"] == date), None)

    def expect(self, day, level, series="price", code="T"):
        """None means not published."""
        assert self.level(day, series, code) == (level and Decimal(level)), self.attempt("calculate").err

    def expect_hold(self, day, *words):
        self.expect(day, None)
        said = self.ledger.refusal("calculate")
        assert all(word in said for word in ("held", *words)), said

    def person(self, who):
        """ops1, com2, aud, or cli-T for a client of T."""
        if who not in self._people:
            self._people[who] = signed_in(ROLES[who[:3]], username=who, indices=who.split("-")[1:])
        return self._people[who]

    def get(self, who, route):
        reply = self.person(who).get(f"/api/v1/{route}")
        assert reply.status_code == 200, reply.content
        return reply.json().get("results", reply.json())

    def upload(self, who, name, text, **fields):
        file = SimpleUploadedFile(f"{name}.csv", f"{text}\n".encode())
        reply = self.person(who).post("/api/v1/imports/", {"file": file, **fields}, format="multipart")
        return reply.status_code, reply.json()

    def vote(self, who, proposal, choice, **more):
        ballot = {"choice": choice, "reason": "as discussed", **more}
        return self.person(who).post(f"/api/v1/proposals/{proposal}/votes/", ballot, format="json").status_code

    def proposals(self, kind=None):
        return [one for one in self.get("com1", "proposals/?status=open") if kind in {None, one["kind"]}]

    def decide(self, choice, kind="restatement", code="T", **more):
        [proposal] = [one["id"] for one in self.proposals(kind) if one["index"] == code]
        assert [self.vote(who, proposal, choice, **more) for who in ("com1", "com2")] == [201, 201]
        self.close()

    def notices(self, code="T"):
        return "\n".join(f"{one['title']}\n{one['text']}" for one in self.get(f"cli-{code}", "announcements/"))

    def version(self, day, code="T"):
        """The folder of a day's highest version."""
        return max((self.home / "files" / code / december(day)[0]).glob("v*"), key=lambda path: int(path.name[1:]))

    def file(self, day, ending, code="T"):
        [found] = self.version(day, code).glob(f"*{ending}")
        return list(csv.DictReader(found.read_text().splitlines(), delimiter="\t"))

    def replicated(self, eve, prices, code="T"):
        """The price level that a fund works out from the eve's file."""
        rows = self.file(eve, "_open.SDC", code)
        value = sum(Decimal(row["index_shares"]) * prices[row["security"]] for row in rows)
        return round(value / Decimal(rows[0]["divisor"]), 2)
