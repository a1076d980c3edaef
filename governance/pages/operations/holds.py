"""Why one index waits, is held or has failed, with a way to each input at fault and to the form that mends it."""

from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from calculations.engine.checks.findings import Finding
from calculations.replays.resuming import progress_of
from calculations.reports.changes.preview import basis_points
from events.errors import Refusal
from events.numbers import rounded
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.pages import page
from events.toolkit.panels import Badge, Figure, Link, Page, Panel, Stat, Table, Text
from events.words import heading
from governance.close.diagnosis import Diagnosis, diagnose
from governance.pages.operations.closes import closes
from governance.pages.operations.mends import input_links, mend_links
from governance.proposals import register
from governance.proposals.words import without_internal_names
from indices.catalogue import index_named

MOST_FINDINGS = 100


def _effect(found: Finding) -> Badge:
    if found.holds:
        return Badge("holds", "bad")
    return Badge("missing", "warn") if found.incomplete else Badge("to check")


def _findings_table(request: HttpRequest, code: str, diagnosis: Diagnosis) -> Table | None:
    role = role_of(request.user)

    def mends(found: Finding) -> list[Link]:
        if role == COMMITTEE and found.about.kind == "members":
            return [Link.to("Decide on the successor", "decision", "membership", index=code)]
        return mend_links(found) if role == OPERATIONS else []

    rows: list[list[Any]] = [
        [
            _effect(found),
            f"{without_internal_names(found.message)}.",
            input_links(found.about),
            mends(found),
        ]
        for found in diagnosis.findings[:MOST_FINDINGS]
    ]
    for other, status, _ in diagnosis.components:
        words = f"It is built on {other}, which has no level for {diagnosis.day} yet."
        badge = Badge("holds", "bad") if status in {"held", "failed"} else Badge("missing", "warn")
        rows.append([badge, words, Link.to(other, "close", other), []])
    columns = ["Effect", "Finding", "Input", "Mend it"][: 4 if any(row[3] for row in rows) else 3]
    notes = [] if role == OPERATIONS else ["Operations correct the inputs."]
    if len(diagnosis.findings) > MOST_FINDINGS:
        notes.append(f"The first {MOST_FINDINGS} of {len(diagnosis.findings):,}.")
    shown = [row[: len(columns)] for row in rows]
    return Table("Inputs at fault", columns, shown, note=" ".join(notes)) if rows else None


def _level(level: Decimal | None) -> Figure | None:
    return None if level is None else Figure(f"{rounded(level, 2):,}")


def _levels_table(diagnosis: Diagnosis) -> Table | None:
    rows = [
        (
            f"{series.currency} {series.return_type} return",
            _level(last),
            _level(level),
            Figure(f"{rounded(basis_points(last, level) / 100, 2):+,}%", signed=True) if last else None,
            Badge("not published", "warn"),
        )
        for series, last, level in diagnosis.levels
    ]
    columns = ("Series", f"Published, {diagnosis.last}", f"Provisional, {diagnosis.day}", "Move", "Status")
    note = "Not published. This is what the day would publish at on the facts as they stand, faults included."
    return Table("Provisional level", columns, rows, note=note) if rows else None


def _diagnosis(code: str) -> Diagnosis | None:
    """A first calculation has no checkpoint, so it is too long for a page. Nothing holds one, either."""
    if not index_named(code).published_through or not progress_of(code).day:
        return None
    try:
        return diagnose(code)
    except Refusal:  # the last close has said why
        return None


def _panels(request: HttpRequest, code: str, diagnosis: Diagnosis | None) -> list[Panel | None]:
    return [_levels_table(diagnosis), _findings_table(request, code, diagnosis)] if diagnosis else []


def hold_panels(request: HttpRequest, code: str) -> list[Panel | None]:
    """As the facts stand now, so only for a hold that is open."""
    return _panels(request, code, _diagnosis(code))


def _proposals_table(request: HttpRequest, diagnosis: Diagnosis) -> Table | None:
    visible = register.visible_to(request.user).filter(id__in=diagnosis.proposals).order_by("id")
    rows = [(heading(one.kind), Link.to(one.title, "proposal", one.id)) for one in visible]
    return Table("Open proposals", ("Kind", "Proposal"), rows) if rows else None


@page(*STAFF)
def close_page(request: HttpRequest, code: str) -> Page:
    index, progress = index_named(code), progress_of(code)
    [close] = closes(timezone.now(), [index])
    diagnosis = _diagnosis(code) if close.status in {"waiting", "held", "failed"} else None
    why = [close.reason]
    if diagnosis and not diagnosis.stop and diagnosis.levels:
        why.append("On the facts as they stand now, nothing stops this day: the next close publishes it.")
    elif close.status == "held" and diagnosis and diagnosis.stop and diagnosis.stop.findings:
        why.append("Correct the input if it is wrong. If it is right, the committee can release the day.")
    links = [Link.to("Checklist", "checklist", date=progress.next_day), Link.to("The index", "index", code)]
    if role_of(request.user) == OPERATIONS:
        links += [Link.to("Enter data", "entries"), Link.to("Corporate actions", "actions")]
    last, carried = index.published_through, close.carried
    panels = [
        Text("Why", "\n".join(why)) if why[0] else None,
        *_panels(request, code, diagnosis),
        _proposals_table(request, diagnosis) if diagnosis else None,
        Text(f"Carried on {last}", "\n".join(carried), links=[Link.to("That day's checklist", "checklist", date=last)])
        if carried
        else None,
    ]
    stats = [
        Stat("Status", close.badge()),
        Stat("Published through", last or "nothing yet"),
        Stat("Next day", progress.next_day or "none", ["Due", progress.due] if progress.due else ""),
    ]
    return Page(f"The close of {code}", panels, index.name, stats, links)
