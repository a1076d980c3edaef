import pytest

from tests.support.ledger import SECURITIES


@pytest.fixture
def take(ledger, tmp_path):
    """Records a file, with A, B and C known. Gives the result, whose `out` is the facts of `kind` with no header."""
    ledger.record(securities=SECURITIES)

    def attempt(content, *options, name="download.csv", kind="prices"):
        (file := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        result = ledger.attempt("record", file, *options)
        return result._replace(out=ledger.run("facts", kind).out.splitlines()[1:])

    return attempt
