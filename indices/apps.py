from importlib import import_module

from django.apps import AppConfig


class IndicesConfig(AppConfig):
    name = "indices"

    def ready(self) -> None:
        for module in ("catalogue", "published", "recording"):
            import_module(f"indices.{module}")
