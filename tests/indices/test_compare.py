import pytest

from tests.support.ledger import closes, rules


@pytest.fixture
def compare(ledger, tmp_path):
    """Each series is 1000, 1050 and 1000.00615 on 4, 5 and 6 March."""
    ledger.start(t=rules(returns="[price, total]"), prices=closes(d04=(100, 50), d05=(110, 50), d06=("100.00123", 50)))
    ledger.run("calculate")

    def attempt(text, *options):
        (file := tmp_path / "theirs.csv").write_text(text)
        return ledger.attempt("compare", "T", file, *options)

    return attempt


def test_another_dialect_agrees_to_its_own_decimals(compare):
    text = "Their index\nDatum;Stand\n04.03.2024;1.000,00\n05.03.2024;1.050,00\n06.03.2024;1.000,01\n"
    result = compare(text, "--within=0", "--column=level=Stand", "--date-order=dmy")
    assert result.ok, result.err
    assert result.out.splitlines()[3] == "2024-03-06,USD,price,1000.01,1000.01,0.0000"


@pytest.mark.parametrize(("options", "agrees"), [([], False), (["--within=10"], True), (["--within=9.99"], False)])
def test_the_tolerance(compare, options, agrees):
    result = compare("date,level\n2024-03-04,999\n", *options)
    assert (result.ok, result.rows[0]["difference_bp"]) == (agrees, "-10.0000")


def test_days_that_one_side_has(compare):
    result = compare("date,level\n2024-03-04,1000\n2024-03-05,\n2024-03-07,1\n", "--from=2024-03-04")
    assert result.ok
    assert [(row["published"], row["other"]) for row in result.rows[2:]] == [("1000.01", ""), ("", "1.00")]
    assert "not in the file: 2024-03-05, 2024-03-06." in result.err
    assert "not published: 2024-03-07." in result.err


def test_series(compare):
    result = compare(
        "date,ccy,return,level\n2024-03-04,USD,Total Return,1000\n2024-03-04,USD,PR,1000\n", "--to=2024-03-04"
    )
    assert [row["return"] for row in result.rows] == ["price", "total"]
    assert compare("date,level\n2024-03-04,1000\n", "--set=return=gross").rows[0]["return"] == "total"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,level\n2024-04-04,1000\n", "No day has a level on both sides"),
        ("date,level\n2024-03-04,1000\n2024-03-04,1001\n", "line 3: USD/price is both 1000 and 1001"),
        ("date,currency,level\n2024-03-04,EUR,1000\n", "no EUR series"),
        ("date,level\n2024-03-04,#REF!\n", "line 2, column level"),
        ("date,Stand\n2024-03-04,1000\n", "pass --column level=HEADING."),
        ("date,level\n", "holds no levels"),
    ],
)
def test_refusals(compare, text, words):
    result = compare(text)
    assert not result.ok
    assert words in result.err
