"""A pack of two days of a ten-year index, beside the export of the whole log."""

from tests.benchmarks import history, selecting
from tests.benchmarks.measure import Row, cost_of
from tests.benchmarks.universe import Universe
from tests.benchmarks.workload import Workload


def _two_days(name, ledger, days, review):
    """`review` is a day after whose close one takes effect."""
    cost_of(ledger, "calculate")
    cost_of(ledger, "export_log", export := ledger.folder / "log.jsonl")
    whole, pack = export.stat().st_size, ledger.folder / "pack.jsonl"
    yield Row(f"{name}: the export", f"{whole / 1e6:.1f} MB", "", None)
    for when, at in (("at the end", len(days) - 2), ("in the middle", 1290), ("across a review", days.get_loc(review))):
        period = "--from", str(days[at].date()), "--to", str(days[at + 1].date())
        making, checking = cost_of(ledger, "evidence", "T", pack, *period), cost_of(ledger, "check_evidence", pack)
        size = pack.stat().st_size
        measured = f"{size / 1e6:.2f} MB: {size / whole:.1%}; {making.seconds:.1f} s, {checking.seconds:.1f} s"
        yield Row(f"{name}: a pack {when}", measured, "under 10%", size < whole / 10)


def against_the_export(folder):
    """The times are those of making and of checking."""
    workload = Workload(days=2520)
    ledger, _ = history.recorded(folder / "plain", workload)
    yield from _two_days("plain", ledger, workload.days, workload.reviews[20])
    universe = Universe()
    ledger, rules = selecting.recorded(folder / "screened", universe)
    ledger.run("record", rules)
    yield from _two_days("screened", ledger, universe.days, "2019-06-28")
