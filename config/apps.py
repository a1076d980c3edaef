from importlib import import_module

from django.apps import AppConfig
from django.conf import settings


class ProjectConfig(AppConfig):
    """An app only for its commands, which run the servers and the demo."""

    name = "config"

    def ready(self) -> None:
        if settings.REDIS_URL:
            import_module("config.celery")  # so that the other apps, which cannot import it, send to its broker
