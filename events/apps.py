from importlib import import_module

from django.apps import AppConfig


class EventsConfig(AppConfig):
    name = "events"
    verbose_name = "Log"

    def ready(self) -> None:
        for projectors in ("grants", "facts", "instruments", "price_store", "rosters", "ticks"):
            import_module(f"events.tables.{projectors}")
