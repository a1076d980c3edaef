from pathlib import Path

from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from events.errors import Refusal
from events.storage.locks import named_lock


def ensure_migrated() -> None:
    """Create or upgrade the schema if this release has migrations that the database lacks."""
    shipped = {
        (app.label, file.stem) for app in apps.get_app_configs() for file in Path(app.path).glob("migrations/0*.py")
    }
    recorder = MigrationRecorder(connection)
    applied = set(recorder.applied_migrations())
    own = {"events", "indices", "calculations", "governance"}
    if any(app in own for app, _ in applied - shipped):
        raise Refusal("This database was upgraded by a later release of indexledger. Install that release.")
    if shipped - applied:
        with named_lock("migrate"):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
