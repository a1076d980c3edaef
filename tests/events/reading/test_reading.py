import datetime as dt
import gzip
import io
import zipfile

import openpyxl
import pytest
import xlwt

from events.reading.formats import limits
from tests.support.ledger import rules
from tests.support.workbooks import ODS_NAMESPACES

KNOWN = """
    security,name,exchange,currency,isin,ticker,date
    X,Example,XNYS,USD,US0000000001,,
    L,London,XLON,GBp,,,
    OLD,First holder,XNYS,USD,,TCK,2020-01-01
    NEW,Second holder,XNYS,USD,,TCK,2024-03-05
"""
ONE = "date,security,close\n"


@pytest.fixture
def read(ledger, tmp_path):
    ledger.record(securities=KNOWN)

    def attempt(content, *options, name="download.csv", kind="prices"):
        """The facts as lines, with any warnings as a last line; or the refusal."""
        (file := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        result = ledger.attempt("record", file, *options)
        return (
            ledger.run("facts", kind).out.splitlines()[1:] + [result.err] * bool(result.err)
            if result.ok
            else result.err
        )

    return attempt


# Made-up figures, in the layouts that vendors use.
LOOK_ALIKES = {
    "adjusted column beside the close": (
        "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-18,9,12,8,10.500001,7.25,300\n",
        "10.500001,300",
    ),
    "dollar signs and spaces": (
        "Date, Close/Last, Volume, Open, High, Low\n03/18/2024, $10.50, 300, $9.00, $12, $8\n",
        "10.5,300",
    ),
    "thousands and M": (
        'Date,Price,Open,High,Low,Vol.,Change %\r\n18-03-2024,"1,010.50","9","12","8",3.25M,-0.11%\r\n',
        "1010.5,3250000",
    ),
    "German": ("Datum;Erster;Hoch;Tief;Schlusskurs;Volumen\n2024-03-18;9,5;12;8;1.010,5;1.300.400\n", "1010.5,1300400"),
    "32-bit cents": ("Date,Close,Volume\n2024-03-18 00:00:00+09:00,185.63999938964844,300\n", "185.639999,300"),
}


@pytest.mark.parametrize("layout", LOOK_ALIKES)
def test_a_download_of_one_security(read, layout):
    text, expected = LOOK_ALIKES[layout]
    assert "pass --security" in read(text)
    assert read(text, "--security", "X") == [f"2024-03-18,X,{expected}"]


@pytest.mark.parametrize(
    "text",
    [
        "Price,Close,High,Low,Open,Volume\r\nTicker,X,X,X,X,X\r\nDate,,,,,\r\n2024-03-18,41.73130798339844,42,40,41,300\r\n",
        "Date,Open,Close,Volume,Dividends,Stock Splits\n2024-03-18 00:00:00-04:00,41,41.73130798339844,300,0.0,0.0\n",
    ],
)
def test_closes_that_look_adjusted_get_a_warning(read, text):
    row, warning = read(text, "--security", "X")
    assert (row, "look adjusted" in warning) == ("2024-03-18,X,41.731308,300", True)


def test_closes_that_ignore_a_split_get_a_warning(read):
    read("ex_date,security,action,new,old\n2024-03-05,X,split,4,1")
    assert "do not move at its split" in read(ONE + "2024-03-04,X,25\n2024-03-05,X,25.5")[-1]


BHAV = "SYMBOL, SERIES, DATE1, PREV_CLOSE, LAST_PRICE, CLOSE_PRICE, TTL_TRD_QNTY, DELIV_PER\n"
BHAV += "OTHER, EQ, 18-Mar-2024, 1, 2, 3, 4, -\nX, EQ, 18-Mar-2024, 10, 11, 12, 300, 50\n"


def test_an_exchanges_daily_file(read):
    assert "'OTHER' is not a recorded security" in read(BHAV)
    assert "line 4: the file stops inside this line" in read(BHAV + "Y, EQ, 18-Mar-2024, 10, 1", "--skip-unknown")
    both = read(BHAV + "X, N2, 18-Mar-2024, 1, 2, 990, 4, -\n", "--skip-unknown")
    assert all(part in both for part in ("series EQ", "series N2", "990", "12"))
    assert read(BHAV, "--skip-unknown") == ["2024-03-18,X,12,300"]


def test_a_central_banks_table_of_rates(read):
    text = "Date,USD,JPY,CYP,\n2024-03-18,1.0875,162.5,N/A,\n"
    assert "pass --base" in read(text, kind="fx")
    assert read(text, name="eurofxref-hist.csv", kind="fx") == [
        "2024-03-18,EUR,JPY,162.5,,spot",
        "2024-03-18,EUR,USD,1.0875,,spot",
    ]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (ONE + '2024-03-04,X,"1,234"', ("--decimal", ","), ["2024-03-04,X,1.234,"]),
        (ONE + '2024-03-04,X,"1,234"\n2024-03-05,X,999.5', (), ["2024-03-04,X,1234,", "2024-03-05,X,999.5,"]),
        (ONE + '2024-03-04,X,"1,234"\n2024-03-05,X,"1,25"', (), ["2024-03-04,X,1.234,", "2024-03-05,X,1.25,"]),
        (ONE + "2024-03-04,X,1.234", (), ["2024-03-04,X,1.234,"]),
        (ONE + "03/04/2024,X,1", ("--date-order", "dmy"), ["2024-04-03,X,1,"]),
        (ONE + "2024-03-04,X,null\n2024-03-05,X,N/A\n2024-03-06,X,\n2024-03-07,X,1.9999995", (), ["2024-03-07,X,2,"]),
        (
            ONE + "2024-03-04,TCK,1\n2024-03-05,TCK,2\n2024-03-05,us0000000001,3",
            (),
            ["2024-03-04,OLD,1,", "2024-03-05,NEW,2,", "2024-03-05,X,3,"],
        ),
        (ONE + "2024-03-04,L,1250p\nTotal,,1250", (), ["2024-03-04,L,1250,"]),
    ],
)
def test_what_a_file_or_an_option_settles(read, text, options, expected):
    assert read(text, *options) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            ONE + '2024-03-04,X,"1,234"\n2024-03-05,X,999',
            "line 2, column close: '1,234' could be 1.234 or 1234: pass --decimal",
        ),
        ("date;security;close\n2024-03-04;X;1.234", "pass --decimal"),
        (
            ONE + '2024-03-04,X,1.5\n2024-03-05,X,2.5\n2024-03-06,X,"3,5"',
            "line 4, column close: '3,5' is not a number with a decimal point",
        ),
        (ONE + "03/04/2024,X,1", "could be 2024-03-04 or 2024-04-03: pass --date-order"),
        (ONE + "24-03-05,X,1", "pass --date-order"),
        (
            ONE + "13/03/2024,X,1\n14/03/2024,X,1\n03/15/2024,X,1",
            "line 4, column date: '03/15/2024' is not a date with the day first",
        ),
        (ONE + "2024-03-04,X,1,234.5", "4 cells under 3 columns"),
        (ONE + "2024-03-04,X,0", "leave it empty"),
        (ONE + "2024-03-04,X,5%", "cannot take '%'"),
        (ONE + "2024-03-04,L,£12.50", "marked £, but must be in GBp"),
        ("date,security,close,currency\n2024-03-04,L,12.5,GBP", "marked GBP, but must be in GBp"),
        ("ex_date,security,action,amount\n2024-03-04,L,dividend,$2", "marked $, but must be in GBp"),
        ("date,security,close,close\n2024-03-04,X,1,2", "close is there twice"),
        ("date,security,close,shares\n2024-03-04,X,1,2", "could be prices or shares: pass --kind"),
        ("date,security,Preis\n2024-03-04,X,12", "pass --column close=HEADING or --kind"),
        ("ex_date,security,action,amount,curency\n2024-03-04,X,dividend,1,EUR", "Did you mean currency?"),
        (
            "security,name,exchange,currency\nR,Газпром,XMOS,RUB".encode("cp1251"),
            "line 2: this is not UTF-8 or cp1252 text. Save it as UTF-8 or, for a table, pass --encoding",
        ),
        (b"\x00\x01\x02binary" * 3 + b"x" * 99, "not a text file"),
        (gzip.compress(ONE.encode() * 999, mtime=0)[:-20], "damaged, cut short"),
        ("", "it is empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(read, text, words):
    assert words in read(text)


def test_all_bad_rows_are_counted_and_the_first_twenty_shown(read):
    message = read(ONE + "".join(f"2024-03-04,X,bad{number}\n" for number in range(30)))
    assert ("30 problems" in message, message.count("column close"), "line 21" in message, "10 more" in message) == (
        True,
        20,
        True,
        True,
    )


def test_rates_per_hundred_and_per_cent_headers(read):
    assert read("date,base,quote,per,rate\n2024-03-04,JPY,CHF,100,0.5875", kind="fx") == [
        "2024-03-04,JPY,CHF,0.005875,,spot"
    ]
    assert read("date,pair,rate per 100\n2024-03-05,JPY/CHF,0.59", kind="fx")[1] == "2024-03-05,JPY,CHF,0.0059,,spot"
    assert read("Date,Symbol,Shares (m),Free float %\n2024-03-04,X,1.5,85", kind="shares") == [
        "2024-03-04,X,1500000,0.85"
    ]


def test_exports_keep_formulas_as_text_and_read_back(read, ledger):
    read('security,name,exchange,currency\n="0005",=1+1,XHKG,HKD', kind="securities")
    exported = ledger.run("facts", "securities", "--security", "0005").out
    assert exported.splitlines()[1].startswith("0005,'=1+1,")
    assert "1 repeated" in ledger.record(again=exported).out


ROWS = [("date", "security", "close"), (dt.date(2024, 3, 4), "X", 0.1 + 0.2)]


def test_an_old_excel_workbook(read):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("one")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(
                row, column, cell, xlwt.easyxf(num_format_str="DD/MM/YY" if isinstance(cell, dt.date) else "General")
            )
    book.save(out)
    assert read(out.getvalue(), name="old.xls") == ["2024-03-04,X,0.3,"]


def test_an_open_document_workbook(read):
    def cell(value):
        kind = "date" if isinstance(value, dt.date) else "float" if isinstance(value, float) else "string"
        typed = {"date": f'office:date-value="{value}"', "float": f'office:value="{value}"', "string": ""}[kind]
        return f'<table:table-cell office:value-type="{kind}" {typed}><text:p>{value}</text:p></table:table-cell>'

    rows, out = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS), io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {ODS_NAMESPACES}><table:table table:name="one">{rows}</table:table>'
            "</office:document-content>",
        )
    assert read(out.getvalue(), name="open.ods") == ["2024-03-04,X,0.3,"]


def test_a_workbook_has_a_kind_on_each_sheet_and_a_limit_on_its_size(read, ledger):
    book = openpyxl.Workbook()
    for name, rows in (
        ("prices", ROWS),
        ("shares", [("date", "security", "shares"), ("2024-03-04", "X", 15_441_881_001)]),
    ):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    assert read(out.getvalue(), kind="shares") == ["2024-03-04,X,15441881001,"]
    sheet["XFD1048576"] = 1
    book.save(out := io.BytesIO())
    assert "limit" in read(out.getvalue())


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", ONE + "2024-03-04,X,1\n" * 99),
        ("PRICE_ROWS", ONE + "2024-03-04,X,1\n" * 999),
        ("COLUMNS", "date" + ",X" * 999),
        ("LINE_BYTES", ONE + "x" * 9999),
        ("UNPACKED_ALWAYS_FINE", gzip.compress(b"\n" * 10**6, mtime=0)),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_limits(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 900)
    assert "limit" in read(content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_methodology_saved_on_windows(read, encoding):
    assert (
        '""name"":""\\u00d8st""'
        in read(rules(name="Øst").replace("\n", "\r\n").encode(encoding), name="t.yaml", kind="methodologies")[0]
    )


def test_the_upload_preview_says_how_a_file_was_read_before_anything_is_recorded(ledger, office):
    ledger.record(securities=KNOWN)
    file, person = io.BytesIO(b"Datum;Schlusskurs\n04.03.2024;1,5\n"), office.operations[0]
    file.name = "kurse.csv"
    url = person.post("/admin/upload/", {"file": file}).url
    assert "fill in &#x27;Security&#x27;" in person.get(url).text
    options = {"security": "X", "date_order": "dmy"}
    preview = person.post(url, options)
    assert "semicolon-separated; decimal commas; Datum as date; Schlusskurs as close" in preview.text
    assert ledger.run("facts", "prices").rows == []
    person.post(url, options | {"do": preview.context["page"].panels[-1].buttons[0].value})
    assert ledger.run("facts", "prices").out.splitlines()[1:] == ["2024-03-04,X,1.5,"]
