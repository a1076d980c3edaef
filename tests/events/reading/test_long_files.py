"""Long files are read in blocks, as arrays, until a row is out of the ordinary. Here a block is a few rows."""

import datetime as dt
from decimal import Decimal
from random import Random

import pytest

from events.reading import sheet
from events.reading.formats import blocks

IDS = ["A", "AB", "ABCDEFGH", "ABCDEFGHI", "ABCDEFGHIJKLMNOPQ", "ABCDEFGHIJKLMNOPR", "NA", "0005"]
DAYS = [dt.date(2024, 3, 1) + dt.timedelta(number) for number in range(25)]


@pytest.fixture
def in_blocks(ledger, monkeypatch):
    """The number of rows that were read as arrays."""
    ledger.record(securities="security,name,exchange,currency\n" + "\n".join(f"{id_},x,XNYS,USD" for id_ in IDS))
    monkeypatch.setattr(sheet, "BLOCK_CHARACTERS", 300)
    monkeypatch.setattr(blocks, "_SLOT_BITS", 2)  # so that different cells often share a slot
    counts = []

    def counted(*arguments):
        columns = blocks.columns_in(*arguments)
        counts.append(len(columns[0]) if columns else 0)
        return columns

    monkeypatch.setattr(sheet, "columns_in", counted)
    return counts


ODDITIES = {
    "none": lambda cells: cells,
    "quoted": lambda cells: [f'"{cell}"' for cell in cells],
    "spaces": lambda cells: [f" {cell} " for cell in cells],
    "trailing separator": lambda cells: [*cells, ""],
    "currency sign": lambda cells: [*cells[:2], f"${cells[2]}", cells[3]],
    "long close": lambda cells: [*cells[:2], "0" * 22 + cells[2], cells[3]],
}


@pytest.mark.parametrize("oddity", ODDITIES)
@pytest.mark.parametrize(("separator", "mark", "line_end"), [(",", ".", "\n"), (";", ",", "\r\n"), ("\t", ".", "\n")])
def test_every_close_is_read_as_written(ledger, tmp_path, in_blocks, separator, mark, line_end, oddity):
    random = Random(oddity + separator)
    expected = {
        (str(day), id_): (
            Decimal(random.randrange(1, 10 ** random.randrange(1, 12))).scaleb(-random.randrange(7)),
            random.choice(["", str(random.randrange(10**9))]),
        )
        for day in DAYS
        for id_ in IDS
    }
    rows = [[*key, f"{close:f}".replace(".", mark), volume] for key, (close, volume) in expected.items()]
    random.shuffle(rows)
    rows[120] = ODDITIES[oddity](rows[120])
    lines = map(separator.join, [("date", "security", "close", "volume"), *rows, ("Source: a vendor",)])
    (file := tmp_path / "long.csv").write_bytes(line_end.join(lines).encode())
    ledger.run("record", file)
    found = ledger.run("facts", "prices").rows
    assert {(row["date"], row["security"]): (Decimal(row["close"]), row["volume"]) for row in found} == expected
    assert sum(in_blocks) > 100


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2024-04-01,A,1.2.3", "line 153, column close: '1.2.3' is not a number"),
        ("2024-04-01,A,-4", "line 153, column close: '-4' must be above zero"),
        ("2024-04-31,A,4", "line 153, column date: '2024-04-31' is not a date"),
        ("2024-04-01,ABCDEFGHJ,4", "line 153, column security: 'ABCDEFGHJ' is not a recorded security"),
        ("2024-04-01,A,1,234\n2024-04-01,AB", "line 153: it has 4 cells under 3 columns"),
        ("2024-03-01,A,11", "line 153: A closed at 11 on 2024-03-01 contradicts"),
    ],
)
def test_a_fault_keeps_its_line_number(ledger, in_blocks, row, words):
    rows = [f"{day},{id_},10.5" for day in DAYS for id_ in IDS]
    text = "\n".join(["Closing prices", "date,security,close", *rows[:150], row, *rows[150:]])
    assert words in ledger.refusal("record", ledger.files(prices=text))
    assert sum(in_blocks) > 100
