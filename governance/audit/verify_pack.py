"""Checks an indexledger evidence pack, with none of indexledger's code. It needs Python 3.11 and `cryptography`.

Exit status: 0 if the price levels are proved, 1 if a check fails, 3 if none fails but the pack proves too little.
"""

import argparse
import hashlib
import json
import zlib
from base64 import b64decode
from collections import Counter, defaultdict
from decimal import ROUND_HALF_UP, Decimal, localcontext
from pathlib import Path
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

Json = dict[str, Any]
PLACES = Decimal("1e-14")  # of a published level
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, zlib.error)


class Failure(Exception):
    """A check that failed, in words for the reader."""


def need(condition: object, fault: str) -> None:
    if not condition:
        raise Failure(fault)


def check_signature(key: str, text: str, signature: str, what: str) -> None:
    try:
        Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(bytes.fromhex(signature), text.encode())
    except (InvalidSignature, ValueError):
        raise Failure(f"{what} has a false signature, or what was signed has been edited or reformatted.") from None


def closes_in(prices: Json) -> dict[str, int]:
    """Millionths by security. A withdrawal gives 0, and a long event has its columns packed."""
    securities, column = prices["securities"], prices.get("close_millionths")
    if isinstance(column, dict):
        securities = zlib.decompress(b64decode(securities)).decode().split("\n")
        data, width, unit = b64decode(column["data"]), column["width"], column["unit"]
        column = [unit * int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]
    return dict(zip(securities, column or [0] * len(securities), strict=True))


class Proof:
    """Reads the lines of one pack in order, and raises Failure at the first that is wrong."""

    def __init__(self, header: Json, trusted: str, anchors: list[str]) -> None:
        self.header, self.trusted, self.anchors, self.awaited = header, trusted, anchors, set(anchors)
        self.position, self.hash, self.signed_through, self.sealed_by = 0, "0" * 64, 0, ""
        self.keys: list[str] = []  # each is endorsed by the one before, and the last is current
        self.publications: dict[int, Json] = {}
        self.levels: dict[tuple[str, str, str], tuple[int, str, str | None]] = {}  # publication, level and factor
        self.prices: dict[str, list[tuple[int, Json]]] = defaultdict(list)
        self.holdings: dict[str, list[str]] = {}  # index shares and currency
        self.worked: set[tuple[str, str, str]] = set()
        self.count: Counter[str] = Counter()

    def read(self, line: Json) -> None:
        if "day" in line:
            self.work_out(line)
        elif "digests" in line:
            joined = b64decode(line["digests"], validate=True)
            for at in range(0, len(joined), 32):
                self.link(joined[at : at + 32].hex())
        elif "withheld" in line:  # its header names a person, so only the seal ties its payload to its digest
            need(line["withheld"] in ("key.introduced", "levels.published"), "An event of this type is never withheld.")
            self.link(line["digest"])
            self.count[line["withheld"]] += 1
            self.take(line["withheld"], line["payload"], before="")
        elif "state" not in line:  # a state is for replaying the rules, which is not done here
            before, stated, payload = f"{self.position}:{self.hash}", line.pop("hash"), line.pop("payload")
            parts = (json.dumps(part, sort_keys=True, separators=(",", ":")) for part in (line, payload))
            self.link(hashlib.sha256("\n".join(parts).encode()).hexdigest())
            is_in_place = (line["position"], stated) == (self.position, self.hash)
            need(is_in_place, f"Event {self.position} does not match its hash: the pack was edited at or before it.")
            self.count["events"] += 1
            self.take(line["type"], payload, before)

    def link(self, digest: str) -> None:
        need(not self.worked, "The chain goes on after the workings.")
        self.position, self.hash = self.position + 1, hashlib.sha256((self.hash + digest).encode()).hexdigest()
        self.awaited.discard(f"{self.position}:{self.hash}")

    def take(self, kind: str, payload: Json, before: str) -> None:
        event = f"Event {self.position} ({kind})"
        if kind == "key.introduced":
            if payload["endorsement"]:
                check_signature(self.keys[-1], f"indexledger key {payload['key']}", payload["endorsement"], event)
            elif self.keys:
                self.count["unendorsed"] += 1
                self.keys.clear()
            self.keys.append(payload["key"])
        elif kind == "head.signed":
            need(f"{payload['position']}:{payload['hash']}" == before, f"{event} signs another history.")
            need(payload["key"] in self.keys[-1:], f"{event} is not signed by the key of its time.")
            check_signature(payload["key"], f"indexledger head {before}", payload["signature"], event)
            self.signed_through = payload["position"]
        elif kind in ("prices.recorded", "prices.withdrawn"):
            self.prices[payload["date"]].append((self.position, payload))
        elif kind == "levels.published" and payload["index"] == self.header["index"]:
            self.publish(payload)

    def publish(self, publication: Json) -> None:
        """A later publication of a day replaces the earlier one, or withdraws it."""
        self.publications[self.position] = publication
        if withdrawn := set(publication.get("withdrawn", ())):
            self.levels = {name: found for name, found in self.levels.items() if name[0] not in withdrawn}
        for series in publication["series"]:
            currency, return_type = series["currency"], series["return_type"]
            for day in series.get("withdrawn") or ():
                self.levels.pop((day, currency, return_type), None)
            for day, level in zip(publication["dates"], series["levels"], strict=True):
                if level is not None and self.header["from"] <= day <= self.header["to"]:
                    self.levels[day, currency, return_type] = self.position, level, series.get("factor")

    def work_out(self, working: Json) -> None:
        """level = Σ index shares × close × FX ÷ divisor, rounded; after a splice, that × the factor, rounded."""
        day = working["day"]
        self.holdings = {name: held for name, held in (self.holdings | working.get("holdings", {})).items() if held}
        need(len(self.holdings) == len(working["closes"]), f"The workings of {day} need one close for each member.")
        closes = dict(zip(sorted(self.holdings), map(Decimal, working["closes"]), strict=True))
        values: dict[str, Decimal] = defaultdict(Decimal)
        for security, (index_shares, held_in) in self.holdings.items():
            values[held_in] += Decimal(index_shares) * closes[security]
        for currency, terms in working["series"].items():
            name, what = (day, currency, "price"), f"{currency} price level of {day}"
            need(name in self.levels and name not in self.worked, f"There are spare workings, for the {what}.")
            position, published, factor = self.levels[name]
            is_in_force = (working["publication"], terms.get("factor")) == (position, factor)
            need(is_in_force, f"The workings of the {what} are not those of the publication in force.")
            fx = terms["fx"] | {currency: "1"}
            value = sum(own * Decimal(fx[held_in]) for held_in, own in values.items())
            level = ((value / Decimal(terms["divisor"])).quantize(PLACES) * Decimal(factor or 1)).quantize(PLACES)
            need(level == Decimal(published), f"The {what} is published as {published}, but works out at {level:f}.")
            self.worked.add(name)
        self.compare_closes(working, closes)

    def compare_closes(self, working: Json, closes: dict[str, Decimal]) -> None:
        """With the price events, as they stood when the level was calculated."""
        day, carried, adjusted = working["day"], working.get("carried", {}), working.get("adjusted", ())
        recorded: dict[str, dict[str, int]] = {date: {} for date in (day, *carried.values())}
        for date, own in recorded.items():
            for position, prices in self.prices[date]:
                if position <= self.publications[working["publication"]]["replayed_to"]:
                    own.update(closes_in(prices))
        for security, close in closes.items():
            date = day if recorded[day].get(security) else carried.get(security, day)
            is_in_the_pack = security in recorded[date] or (date == day and recorded[day])
            if is_in_the_pack and security not in adjusted:
                logged = Decimal(recorded[date].get(security, 0)).scaleb(-6)
                need(close == logged, f"The workings of {day} have {security} at {close}, and the log at {logged}.")
                self.count["compared"] += 1
            else:
                self.count["not compared"] += 1

    def finish(self, seal: Json | None, digest: str) -> None:
        head = f"{self.position}:{self.hash}"
        need(head == self.header["head"], f"The chain leads to {head}, which is not the head that the pack names.")
        missed = f"The chain ends at event {self.position}, and misses {', '.join(self.awaited)}"
        need(not self.awaited, f"{missed}: the history differs, or the anchor is newer than the pack.")
        advice = "If a lost key was replaced, confirm the new one and give it as --key."
        need(self.trusted in ("", *self.keys), f"The pack's key is not the trusted key, nor endorsed by it. {advice}")
        if seal:
            need(seal["key"] in self.keys[-1:], "The seal is not made with the log's current key.")
            check_signature(seal["key"], f"indexledger pack {digest}", seal["signature"], "The seal")
            self.sealed_by, last = seal["key"], max(self.publications, default=0)
            need(last <= self.signed_through, f"The publication at event {last} is under no signed head.")
        need(self.levels, "The pack holds no level of its index and period.")
        if self.worked or self.header["kind"] == "equity":
            for day, currency, return_type in sorted(self.levels.keys() - self.worked):
                need(return_type != "price", f"The {currency} price level of {day} has no workings.")

    def report(self) -> dict[str, list[str]]:
        """Each sentence is beside the condition on which it is said."""
        count, left_out, others = self.count, self.position - self.count["events"], len(self.levels) - len(self.worked)
        anchored = max((int(anchor.partition(":")[0]) for anchor in self.anchors), default=0)
        checked = {
            f"the chain, to the head {self.header['head']}": True,
            f"that it passes through {', '.join(self.anchors)}": self.anchors,
            f"signed heads, through event {self.signed_through}": self.signed_through,
            f"the seal, by the key {self.sealed_by}": self.sealed_by,
            f"price levels, worked out to 14 decimals: {len(self.worked):,}": self.worked,
            f"closes, against the log's: {count['compared']:,}": count["compared"],
        }
        not_checked = {
            "whose key this is: no trusted key was given": not self.trusted,
            "that others were given the same history: no anchor or manifest was given": not self.anchors,
            f"that others were given the publications after event {anchored}": 0 < anchored < max(self.publications),
            "why a key was replaced without the previous key's endorsement": count["unendorsed"],
            f"events left out, which could hide a correction or a restatement: {left_out:,}": left_out,
            f"levels that have no workings, such as total and net return: {others:,}": others,
            f"closes that are adjusted, or whose events are left out: {count['not compared']:,}": count["not compared"],
            "that these are the levels that you were sent: compare them with your files": self.worked,
            "holdings, FX and divisors, except that they give the published levels": self.worked,
            "whether the index's rules were applied, and whether the closes were the market's": True,
        }
        not_proved = {
            "the pack is unsealed, so nothing shows who made it": not self.sealed_by,
            "no level was worked out: blends, overlays, futures and return series have no workings": not self.worked,
            "a restatement is withheld, as it names a person: only the seal vouches for it": count["levels.published"],
        }
        parts: dict[str, Json] = {"Checked": checked, "Not checked": not_checked, "NOT PROVED": not_proved}
        return {title: [text for text in part if part[text]] for title, part in parts.items() if any(part.values())}


def check(path: Path, *anchors: str, trusted: str = "") -> Proof:
    number = 1
    try:
        # As text, so that the byte order mark, CRLF and blank lines that a copy may gain do not break the seal.
        with path.open(encoding="utf-8-sig") as file, localcontext(prec=80, rounding=ROUND_HALF_UP):
            text = file.readline()
            header, sealed = json.loads(text), hashlib.sha256(text.encode())
            need(header.get("indexledger") == "evidence", "This is not an evidence pack.")
            need("kind" in header, "This pack is older than seals and workings: use `indexledger check_evidence`.")
            proof = Proof(header, trusted, sorted(anchors))
            for text in filter(str.strip, file):
                number += 1
                if "seal" in (line := json.loads(text)):
                    need(not file.read().strip(), "There is more after the seal.")
                    proof.finish(line["seal"], sealed.hexdigest())
                    return proof
                sealed.update(text.encode())
                proof.read(line)
    except UnicodeError as error:
        raise Failure("The pack is not UTF-8 text: it was saved in another encoding, or is damaged.") from error
    except DAMAGE as error:
        raise Failure(f"Line {number} is damaged or cut short ({type(error).__name__}: {error}).") from error
    raise Failure("The pack does not end with its seal: it was cut short, or the seal was taken off.")


def signed_head_in(manifest: Path) -> tuple[str, str]:
    """The key and the anchor that a client was given with a day's files."""
    try:
        signed = json.loads(manifest.read_bytes())["signed_head"]
        anchor = f"{signed['position']}:{signed['hash']}"
        check_signature(signed["key"], f"indexledger head {anchor}", signed["signature"], "The manifest's head")
    except DAMAGE as error:
        raise Failure(f"{manifest} is not a manifest with a signed head.") from error
    return signed["key"], anchor


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pack", type=Path, metavar="PACK")
    parser.add_argument("--key", type=str.lower, metavar="HEX", help="a public key that you trust")
    parser.add_argument("--anchor", action="append", default=[], metavar="POSITION:HASH", help="a head that you kept")
    parser.add_argument("--manifest", type=Path, metavar="FILE", help="gives an anchor and, with no --key, the key")
    given = parser.parse_args()
    try:
        need(given.key != "", "--key is empty.")
        key, *anchors = signed_head_in(given.manifest) if given.manifest else ("",)
        proof = check(given.pack, *anchors, *map(str.lower, given.anchor), trusted=given.key or key)
    except (Failure, OSError) as failure:
        print(f"FAILED: {failure}")
        return 1
    for name in sorted(proof.worked):
        print(*name[:2], proof.levels[name][1])
    for title, sentences in (report := proof.report()).items():
        print(f"{title}:", *sentences, sep="\n  - ")
    if "NOT PROVED" in report:
        return 3
    print(f"OK: the price levels of {proof.header['index']} that are listed above work out as published.")
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
