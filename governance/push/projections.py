"""The table of destinations."""

from events.schemas import access
from events.storage.projections import Batch, projects
from governance.models import Destination


@projects(access.DestinationSet)
def destinations_set(batch: Batch) -> None:
    for entry, new in batch:
        if not Destination.objects.filter(client=new.username, kind=new.kind).update(url=new.url, keys=new.keys):
            Destination.objects.create(
                id=entry.position, client=new.username, kind=new.kind, url=new.url, keys=new.keys, since=entry.position
            )


@projects(access.DestinationRemoved)
def destinations_removed(batch: Batch) -> None:
    for _, removed in batch:
        Destination.objects.filter(client=removed.username, kind=removed.kind).delete()


@projects(access.RoleAssigned, access.AccountReactivated)
def access_gained(batch: Batch) -> None:
    for entry, act in batch:
        Destination.objects.filter(client=act.username).update(since=entry.position)


@projects(access.AccountOpened)
def accounts_opened_again(batch: Batch) -> None:
    """A log holds no accounts, so after `restore_log` each is opened again. Its pushes start from there."""
    for entry, opened in batch:
        Destination.objects.filter(client=opened.username).update(since=entry.position, is_restored=True)
