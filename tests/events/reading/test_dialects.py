"""The same table, written in random dialects, must give the same facts."""

import csv
import datetime as dt
import gzip
import io
import zipfile
from decimal import Decimal
from random import Random

import openpyxl
import pytest

IDS = ["NA", "0005", "TRUE", "Ørsted", "M&M, Ltd"]
DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%d %b %y",
    "%Y/%m/%d",
    "%Y-%m-%d 23:30:00-05:00",
]
HEADERS = [
    ("date", "security", "close", "volume"),
    (" Trade Date ", "SYMBOL", "Close Price", "Vol."),
    ("Datum", "Ticker", "Schlusskurs", "Volumen"),
]


def table(random):
    """One day past the 12th, and one close with two decimals, settle the date order and the decimal mark."""
    days = [dt.date(2024, 3, day) for day in (4, 5, 18)]
    rows = [
        (day, id_, Decimal(random.randrange(1, 10**7)).scaleb(-random.randrange(5)), random.randrange(10**8))
        for day in days
        for id_ in IDS
    ]
    rows[0] = (*rows[0][:2], Decimal("12.25"), 7)
    return rows


def as_text(random, rows, is_wide):
    separator, form, line_end = random.choice(",;\t|"), random.choice(DATES), random.choice(["\n", "\r\n", "\r"])
    marks = str.maketrans(
        *random.choice(
            [(",", ",", ""), ("", "", ","), (",.", ".,", ""), (".", ",", ","), (",", "'", ""), (",.", "\u00a0,", "")]
        )
    )
    sign, header = random.choice(["", "", "$", "USD "]), random.choice(HEADERS)
    cells = [
        (f"{day:{form}}", id_, sign + f"{close:,f}".translate(marks), f"{volume:,}".translate(marks))
        for day, id_, close, volume in rows
    ]
    if is_wide:
        cells, header = (
            [(group[0][0], *(row[2] for row in group)) for group in zip(*[iter(cells)] * len(IDS), strict=True)],
            ("Date", *IDS),
        )
    random.shuffle(cells)
    cells.insert(random.randrange(len(cells)), random.choice([(), ("",) * len(header)]))
    title, footer = (
        random.choice([[], [("Closing prices",), ()]]),
        random.choice([[], [(), ("Source: a vendor, all rights reserved",)]]),
    )
    out, trailing = io.StringIO(), random.choice([(), ("",)])
    out.write(f"sep={separator}{line_end}" * (random.random() < 0.2))
    writer = csv.writer(
        out, delimiter=separator, lineterminator=line_end, quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    )
    writer.writerows([*title, *((*row, *trailing) if row else () for row in (header, *cells)), *footer])
    return out.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(random, rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["These are notes."])
    sheet = book.create_sheet("March")
    for row in (
        ["Closing prices"],
        [],
        random.choice(HEADERS),
        *((day, id_, float(close), volume) for day, id_, close, volume in rows),
    ):
        sheet.append([None, *row])
    book.save(out)
    return out.getvalue()


def packed(random, content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("folder/data.csv", content)
        archive.writestr("__MACOSX/._data.csv", b"\0\1")
    return random.choice([content, content, gzip.compress(content), out.getvalue()])


@pytest.mark.parametrize("seed", range(80))
def test_a_random_dialect_reads_back_the_same_facts(ledger, tmp_path, seed):
    random = Random(seed)
    rows, is_wide = table(random), seed % 4 == 1
    (file := tmp_path / "download").write_bytes(
        packed(random, as_workbook(random, rows) if seed % 10 == 0 else as_text(random, rows, is_wide))
    )
    ledger.record(securities="security,name,exchange,currency\n" + "\n".join(f'"{id_}",x,XNYS,USD' for id_ in IDS))
    ledger.run("record", file)
    found = {
        (row["date"], row["security"]): (Decimal(row["close"]), row["volume"])
        for row in ledger.run("facts", "prices").rows
    }
    assert found == {(str(day), id_): (close, "" if is_wide else str(volume)) for day, id_, close, volume in rows}
