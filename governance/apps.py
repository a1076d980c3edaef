from importlib import import_module

from django.apps import AppConfig


class GovernanceConfig(AppConfig):
    name = "governance"

    def ready(self) -> None:
        import_module("governance.projections")
        import_module("governance.designs.projections")
        import_module("governance.push.projections")
