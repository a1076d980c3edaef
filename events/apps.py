from importlib import import_module
from typing import Any

from django.apps import AppConfig
from django.db.backends.signals import connection_created


def _prepare(connection: Any, **_: Any) -> None:
    if connection.vendor == "postgresql":
        from events.storage.postgres_text import replace_nuls

        replace_nuls(connection.connection)


class EventsConfig(AppConfig):
    name = "events"
    verbose_name = "Log"

    def ready(self) -> None:
        connection_created.connect(_prepare)
        for projectors in ("grants", "facts", "instruments", "price_store", "rosters", "ticks"):
            import_module(f"events.tables.{projectors}")
