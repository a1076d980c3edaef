from typing import Any

from django.apps import AppConfig


def _warn(plan: Any) -> None:
    if not plan.known.is_log:
        return
    from calculations.reports.changes.warnings import (
        warn_of_doubtful_facts,  # here, so that only recording loads the engine
    )

    warn_of_doubtful_facts(plan)


class CalculationsConfig(AppConfig):
    name = "calculations"

    def ready(self) -> None:
        from events.recording.plan import batch_check

        batch_check(_warn)
