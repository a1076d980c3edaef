"""A Parquet file as CSV, so that one reader serves both."""

from pathlib import Path

from events.errors import Refusal

_ROWS_AT_ONCE = 50_000


def write_as_csv(path: Path, target: Path, label: str, allowed: int) -> bool:
    """False if it is longer than `allowed`."""
    try:
        import pyarrow as pa
        from pyarrow import csv, parquet
    except ImportError:
        raise Refusal(f"{label}: Parquet needs pyarrow. Install indexledger[parquet].") from None
    try:
        with parquet.ParquetFile(path) as file, target.open("wb") as text:
            # pandas stores its index, often the dates, as the last columns.
            index = [
                name
                for name in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ())
                if isinstance(name, str)
            ]
            names = [*index, *(name for name in file.schema_arrow.names if name not in index)]
            header = ["" if name.startswith("__index_level") else name for name in names]
            for number, rows in enumerate(file.iter_batches(_ROWS_AT_ONCE)):
                table = pa.table([rows[name] for name in names], names=header)
                csv.write_csv(table, text, csv.WriteOptions(include_header=not number))
                if text.tell() > allowed:
                    return False
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Refusal(f"{label}: this Parquet file cannot be read: {error}") from error
    return True
