"""The production web server."""

import os
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import connections
from django.urls import get_resolver
from gunicorn.app.base import BaseApplication

from config.running.addresses import address, listening_on
from config.running.stack import start
from events.storage.patience import WEB_THREADS
from governance.accounts import first_administrator


class _Server(BaseApplication):  # type: ignore[misc]
    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self._options.items():
            if name in self.cfg.settings:
                self.cfg.set(name, value)

    def load(self) -> Any:
        import exchange_calendars  # noqa: F401  (or each worker's first schedule page would wait a second for it)

        from config.wsgi import application

        get_resolver().url_patterns  # noqa: B018  (imports every view once, before the workers fork)
        connections.close_all()
        return application


def serve(bind: str, workers: int, with_scheduler: bool, say: Callable[[str], None]) -> None:
    host, listener = address(bind)[0], listening_on(bind)
    name = f"[{host}]" if ":" in host else host
    settings.ALLOWED_HOSTS.append(name)
    port = listener.getsockname()[1]
    settings.SITE_URL = settings.SITE_URL or f"http://{next(iter(settings.NAMED_HOSTS), name)}:{port}"
    say(f"indexledger is at http://{name}:{port}/")
    if greeting := first_administrator.greeting():
        say(greeting)
    scheduler = start("scheduler") if with_scheduler and not settings.REDIS_URL else None
    options = {
        "bind": f"fd://{os.dup(listener.fileno())}",
        "workers": max(workers, 1),
        "threads": WEB_THREADS,
        "limit_request_line": 8190,  # its most, and about what nginx takes
        "timeout": 600,
        "graceful_timeout": 5,
        "preload_app": True,
        "loglevel": "warning",
        "control_socket_disable": True,
        "on_exit": lambda _: scheduler.terminate() if scheduler else None,
    }
    listener.close()
    _Server(options).run()
