from typing import Any

from django.db import migrations

REFUSE = "the event log is append-only"
STATEMENTS = {
    "sqlite": [
        *(
            f"CREATE TRIGGER events_no_{verb.lower()} BEFORE {verb} ON events_event "
            f"BEGIN SELECT RAISE(ABORT, '{REFUSE}'); END"
            for verb in ("UPDATE", "DELETE")
        ),
        # INSERT OR REPLACE deletes without firing the delete trigger.
        "CREATE TRIGGER events_no_replace BEFORE INSERT ON events_event "
        "WHEN EXISTS (SELECT 1 FROM events_event WHERE position = NEW.position) "
        f"BEGIN SELECT RAISE(ABORT, '{REFUSE}'); END",
        "PRAGMA journal_mode=WAL",
    ],
    "postgresql": [
        "CREATE FUNCTION events_refuse() RETURNS trigger LANGUAGE plpgsql "
        f"AS $$ BEGIN RAISE EXCEPTION '{REFUSE}'; END $$",
        "CREATE TRIGGER events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events_event "
        "FOR EACH STATEMENT EXECUTE FUNCTION events_refuse()",
    ],
}


def guard_the_log(apps: Any, schema_editor: Any) -> None:
    with schema_editor.connection.cursor() as cursor:
        for statement in STATEMENTS[schema_editor.connection.vendor]:
            cursor.execute(statement)


class Migration(migrations.Migration):
    atomic = False  # SQLite cannot switch to WAL inside a transaction
    dependencies = (("events", "0001_initial"),)
    operations = (migrations.RunPython(guard_the_log),)
