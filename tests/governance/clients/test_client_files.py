import csv
import ftplib
import hashlib
import io
import json
import socket
import ssl
from contextlib import suppress
from decimal import Decimal

import pandas as pd
import pytest

from tests.support.factories import signed_in
from tests.support.installation import eventually, free_port
from tests.support.ledger import SECURITIES, closes, rules

DAYS = {
    "04": ("8000", "50", "25", "1.25"),
    "05": ("4100", "51", "26", "1.26"),  # A splits
    "06": ("4150", "46.5", "27", "1.24"),  # B pays a special dividend
    "07": ("4000", "47", "25.5", "1.27"),
    "08": ("4200", "48", "26", "1.25"),
    "11": ("4300", "47", "28", "1.28"),  # C joins, at the review
}


def newest(client, kind, code="T", **query):
    listed = [
        one for one in client.get(f"/api/v1/indices/{code}/files/", query).json()["results"] if one["kind"] == kind
    ]
    return pd.read_csv(io.BytesIO(client.get(listed[0]["url"]).content), sep="\t", dtype=str) if listed else None


def test_a_client_replicates_each_level_from_the_day_befores_file(ledger):
    review = "[{months: [3], select: first Wednesday, weigh: first Wednesday, effective: second Friday}]"
    ledger.start(
        t=rules(reviews=review, weighting="{scheme: equal}", currencies="[USD, GBP]"),
        securities=SECURITIES.replace("Alder,XNYS,USD", "Alder,XLON,GBp"),
        actions="ex_date,security,action,new,old,amount\n2024-03-05,A,split,2,1,\n2024-03-06,B,special_dividend,,,5",
    )
    client, opening = signed_in("client", indices=["T"]), None
    for day, (*prices, pound) in DAYS.items():
        ledger.record(prices=closes(**{f"d{day}": prices}), fx=f"date,base,quote,rate\n2024-03-{day},GBP,USD,{pound}")
        ledger.run("calculate")
        if opening is not None:
            own, dollars = opening[opening["index_currency"] == "USD"], {"USD": 1, "GBp": Decimal(pound) / 100}
            assert set(own["date"]) == {f"2024-03-{day}"}
            today = dict(zip("ABC", map(Decimal, prices), strict=True))
            value = sum(
                Decimal(row.index_shares) * today[row.security] * dollars[row.currency] for row in own.itertuples()
            )
            published = newest(client, "levels").set_index("currency").loc["USD", "full_level"]
            assert abs(value / Decimal(own["divisor"].iloc[0]) - Decimal(published)) <= Decimal("1e-14")
        opening = newest(client, "next_open")
    assert set(own["security"]) == {"A", "B", "C"}


def test_files_have_a_manifest_and_a_restatement_makes_a_new_version(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50), d06=(120, 50)))
    ledger.run("calculate")
    client, folder = signed_in("client", indices=["T"]), office.home / "files" / "T"
    assert [path.name for path in folder.glob("2024*")] == ["2024-03-06"]
    assert newest(client, "levels", date="2024-03-05")["level"][0] == "1050.00"
    ledger.correct(prices=closes(d05=(112,)))
    ledger.run("calculate")
    office.decide("restate")
    versions = [pd.read_csv(folder / "2024-03-05" / v / f"T_20240305_{v}.SDL", sep="\t") for v in ("v1", "v2")]
    assert [(one["level"][0], one["version"][0]) for one in versions] == [(1050, 1), (1060, 2)]
    manifest = json.loads((folder / "2024-03-05/v2/T_20240305_v2_manifest.json").read_text())
    assert len(manifest["files"]) == 4
    for file in manifest["files"]:
        assert (
            hashlib.sha256(client.get(f"/api/v1/indices/T/files/{file['name']}").content).hexdigest() == file["sha256"]
        )


def test_corporate_events_holidays_the_weekly_digest_and_the_factsheet(ledger):
    actions = "ex_date,security,action,new,old,price\n2024-03-07,A,rights,1,4,40\n"
    actions += "2024-04-09,B,split,2,1,\n2024-03-07,C,split,2,1,"
    ledger.start(
        prices=closes(d04=(100, 50), d05=(300, 50)),
        actions=actions,
        attributes="date,security,sector\n2024-03-04,A,<b>Food",
    )
    ledger.run("calculate")
    client = signed_in("client", indices=["T"])
    assert newest(client, "corporate_events").fillna("")[["date", "event", "treatment"]].values.tolist() == [
        ["2024-03-07", "rights", "subscribe"],
        ["2024-04-09", "split", ""],
    ]
    assert list(newest(client, "weekly_actions")["event"]) == ["rights"]
    assert list(newest(client, "holidays")["date"][:3]) == ["2024-01-01", "2024-01-15", "2024-02-19"]
    assert "<td>&lt;b&gt;Food</td><td>75.00%</td>" in client.get("/api/v1/indices/T/factsheet/").text


def test_the_next_open_gives_the_published_level_after_a_splice(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d04=(150,)))
    ledger.run("calculate")
    office.decide("splice")
    for day, close in ((6, 120), (7, 130)):
        [path] = (line for line in ledger.run("files", "T").out.split() if line.endswith("_open.SDC"))
        with open(path) as file:
            [divisor] = {Decimal(row["divisor"]) for row in csv.DictReader(file, delimiter="\t")}
        ledger.record(prices=closes(**{f"d0{day}": (close, 50)}))
        assert ledger.calculated()[-1] == (1000 * close + 100_000) / divisor == 500 + 5 * close


def test_ftp_is_encrypted_read_only_and_shows_only_a_clients_indices(install):
    ledger, port = install(), free_port()
    ledger.start(other=rules("OTHER"), prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    token = ledger.run("adduser", "fund", "--role", "client", "--index", "T").out.split()[-1]
    ledger.spawn("serve_ftp", "--bind", f"127.0.0.1:{port}")

    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    eventually(listens)
    with ftplib.FTP() as plain, pytest.raises(ftplib.error_perm, match="TLS required"):
        plain.connect("127.0.0.1", port)
        plain.login("fund", token)
    ftp = ftplib.FTP_TLS(context=ssl.create_default_context(cafile=ledger.home / "ftp-certificate.pem"))
    ftp.connect("127.0.0.1", port)
    ftp.login("fund", token)
    ftp.prot_p()
    lines = []
    ftp.retrlines("RETR T/2024-03-04/v1/T_20240304_v1.SDL", lines.append)
    assert (ftp.nlst(), lines[1].split("\t")[4]) == (["T"], "1000.00")
    for command in (
        "CWD OTHER",
        "CWD T/../OTHER",
        "MDTM OTHER/OTHER_holidays_2024.tsv",
        "MDTM ../secret_key",
        "MKD T/x",
        "DELE T/T_holidays_2024.tsv",
    ):
        with pytest.raises(ftplib.error_perm):
            ftp.sendcmd(command)
    ledger.sql("UPDATE governance_apitoken SET revoked_at = created_at")
    assert [ftp.nlst() for _ in range(100)] == [[]] * 100  # an empty listing races with its TLS handshake
    ftp.close()
