"""A rebuild, or a restore into an empty database, must change nothing."""

from django.apps import apps
from django.contrib.auth.models import User
from django.db import transaction

from calculations.models import ListedFinding, Progress
from events import log
from events.models import Derived
from governance.close.scheduler import sweep_once
from governance.models import ApiToken
from tests.faults.simulation.fund import files_on_disk

# Caches, and notes of what was last looked at: losing them costs only time.
_MAY_DIFFER = {"SavedState", "FilesWritten", "Progress"}
_FINDING = "index", "date", "name", "message", "serious"


def _tables():
    found = {"head": log.head(), "status": sorted(Progress.objects.values_list("index", "status", "message", "day"))}
    for model in apps.get_models():
        if issubclass(model, Derived) and model.__name__ not in _MAY_DIFFER:
            columns = [field.name for field in model._meta.fields if not field.auto_created]
            found[model.__name__] = sorted(map(repr, model.objects.values_list(*columns)))
    # A twin is listed under both its ex-dates, but under the earlier only once that day is replayed again.
    found["ListedFinding"] = sorted(ListedFinding.objects.exclude(name="twin_action").values_list(*_FINDING))
    return found


def _changes_nothing(world, recover):
    before, files = _tables(), files_on_disk(world.home)
    recover()
    for name, rows in _tables().items():
        assert rows == before[name], f"{name} changed"
    if world.is_up_to_date and world.closed_at == world.now:  # else an announcement may have come due
        sweep_once()
        assert _tables()["Level"] == before["Level"], "the next sweep published something"
        assert files_on_disk(world.home) == files, "the next sweep changed the client files"


def rebuild(world):
    world.tell("rebuild")
    _changes_nothing(world, lambda: world.ledger.run("rebuild"))


def restore(world):
    """From an export of the log. The accounts and the home folder are kept."""

    def into_an_empty_database():
        world.ledger.run("export_log", path := world.home / f"log-{len(world.story)}.jsonl")
        users, tokens = list(User.objects.all()), list(ApiToken.objects.all())
        transaction.savepoint_rollback(world.when_empty)
        world.ledger.run("restore_log", path)
        User.objects.bulk_create(users)
        ApiToken.objects.bulk_create(tokens)

    world.tell("restore")
    _changes_nothing(world, into_an_empty_database)
