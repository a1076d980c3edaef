"""Deriving everything again from the log."""

from pathlib import Path

from calculations.facts.stored import forget_loaded_facts
from events import archive
from events.schemas.chain import Anchor
from governance.close.daily import rederive
from indices.models import Index


def _replay_all() -> None:
    forget_loaded_facts()
    for code in list(Index.objects.values_list("code", flat=True)):
        rederive(code)


def rebuild() -> None:
    archive.reproject()
    _replay_all()


def restore(path: Path) -> Anchor:
    head = archive.restore_log(path)
    _replay_all()
    return head
