"""The tables that the log cannot give. A new table is backed up unless it is `Derived` or named here."""

import datetime as dt
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.management.color import no_style
from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection, models

from events.errors import Refusal
from events.models import Derived, Event
from events.storage.bulk import insert
from governance.models import FilesWritten

Table = type[models.Model]

DISPOSABLE = {
    "sessions.session",  # one that has ended since must not come back
    "contenttypes.contenttype",  # `migrate` makes these two, with other ids in each database
    "auth.permission",
    "auth.group",  # roles are events, and every act is, so Django's groups and history are not used
    "auth.group_permissions",
    "auth.user_groups",
    "auth.user_user_permissions",
    "admin.logentry",
}


def is_rebuilt(table: Table) -> bool:
    """`FilesWritten` describes the client files and not the log, so it travels with them."""
    return issubclass(table, Derived) and table is not FilesWritten


def backed_up() -> dict[str, Table]:
    """But for the log, which has a format of its own."""
    every = {table._meta.label_lower: table for table in apps.get_models(include_auto_created=True)}
    return {
        label: table
        for label, table in sorted(every.items())
        if table is not Event and label not in DISPOSABLE and not is_rebuilt(table)
    }


def _as_text(value: Any) -> str:
    """Django's own encoder would cut times to milliseconds."""
    return value.isoformat() if isinstance(value, dt.date | dt.time) else str(DjangoJSONEncoder().default(value))


def dump(folder: Path) -> None:
    """A file for each table, with a JSON object for each row."""
    folder.mkdir()
    for label, table in backed_up().items():
        with (folder / f"{label}.jsonl").open("w") as file:
            for row in table._base_manager.order_by("pk").values().iterator(2000):
                file.write(json.dumps(row, default=_as_text) + "\n")


def _stored(field: "models.Field[Any, Any]", row: dict[str, Any]) -> Any:
    value = field.to_python(row[field.attname]) if field.attname in row else field.get_default()  # a newer column
    if isinstance(value, str) and connection.vendor == "postgresql":
        value = value.replace("\0", "")  # only SQLite can hold one, as in a name that was typed at sign-in
    return field.get_db_prep_save(value, connection)


def _rows(path: Path, table: Table) -> Iterator[list[Any]]:
    fields = table._meta.concrete_fields
    known = {field.attname for field in fields}
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                row = json.loads(line)
                if unknown := row.keys() - known:
                    raise Refusal(f"The backup has the column {path.stem}.{min(unknown)}, from a later release.")
                yield [_stored(field, row) for field in fields]
            except (ValueError, TypeError, AttributeError, ValidationError) as error:
                raise Refusal(f"The backup's {path.name}, line {number}, is not a row: {error}") from error


def load(folder: Path) -> None:
    """In the caller's transaction, at whose end the references between tables are checked."""
    tables = backed_up()
    files = {path.stem: path for path in folder.glob("*")}
    if unknown := files.keys() - tables.keys():
        raise Refusal(f"The backup has the table {min(unknown)}, from a later release.")
    for table in tables.values():
        table._base_manager.all().delete()  # even an empty installation may have noted a failed sign-in
    for label, path in sorted(files.items()):
        table = tables[label]
        insert(table, [str(field.column) for field in table._meta.concrete_fields], _rows(path, table))
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
            cursor.execute(statement)
