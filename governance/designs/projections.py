"""The table of drafts."""

from events.storage.projections import Batch, projects
from governance.designs.drafts import design_behind
from governance.designs.schemas import DesignDiscarded, DesignSaved
from governance.schemas import ProposalOpened
from indices.models import Design


@projects(DesignSaved)
def designs_saved(batch: Batch) -> None:
    for entry, saved in batch:
        values = {name: getattr(saved, name) for name in ("title", "text", "members")}
        values |= {"revision": entry.position, "saved_by": entry.actor, "saved_at": entry.recorded_at}
        if saved.design:
            Design.objects.filter(id=saved.design).update(**values)
        else:
            Design.objects.create(id=entry.position, started_from=saved.started_from or "", **values)


@projects(DesignDiscarded)
def designs_discarded(batch: Batch) -> None:
    Design.objects.filter(id__in=[discarded.design for _, discarded in batch]).update(is_discarded=True)


@projects(ProposalOpened)
def designs_proposed(batch: Batch) -> None:
    """Once its launch is approved, further work on a draft is a new version of that index."""
    for entry, opened in batch:
        for change in opened.terms.changes[:1]:
            if id := design_behind(change.source_name, change.source_digest):
                Design.objects.filter(id=id).update(proposal=entry.position, started_from=opened.index or "")
