"""Why one index waits, is held or has failed, with a way to each input at fault and to the form that mends it."""

import datetime as dt
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from calculations.engine.checks.findings import About, Finding
from calculations.engine.checks.fx import Pair
from calculations.replays.resuming import progress_of
from calculations.reports.preview import basis_points
from events.errors import Refusal
from events.numbers import rounded
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.schemas.actions import Action
from events.tables import facts
from events.tables.grants import role_of
from events.toolkit.pages import page
from events.toolkit.panels import Badge, Figure, Link, Page, Panel, Stat, Table, Text
from events.words import heading, spoken
from governance.close.diagnosis import Diagnosis, diagnose, quotes_behind
from governance.pages.operations.closes import closes
from governance.proposals import register
from governance.proposals.naming import in_plain_words
from indices.catalogue import index_named

MOST_NAMED = 5
MOST_FINDINGS = 100


def fx_form(text: str, pair: Pair, day: dt.date) -> Link:
    return Link.to(text, "entry", "fx", date=day, **{name: part for name, part in pair._asdict().items() if part})


def _inputs(about: About) -> list[Any]:
    day = about.date
    match about.kind:
        case "prices" if len(about.names) > MOST_NAMED:
            return [Link.to(f"{len(about.names):,} closes of {day}", "checklist", date=day)]
        case "prices" | "shares" | "members":
            return list(map(Link.security, about.names))
        case "actions":
            return [Link.security(id_ := about.names[0]), Link.to("Its actions", "actions", security=id_)]
        case "fx":
            return [Link.to(f"{Pair(*about.names)} of {day}", "checklist", date=day)]
        case "taxes":
            return [f"The tax rate of {about.names[0]} from {day}"]
    return list(about.names[:MOST_NAMED])


def _mends(found: Finding) -> list[Link]:
    (kind, day, names), upload = found.about, Link.to("Upload a file", "upload")
    match kind:
        case "prices" if found.incomplete or found.check == "max_missing":
            each = [
                Link.to(f"Enter the close of {id_}", "entry", "price", security=id_, date=day)
                for id_ in names[:MOST_NAMED]
            ]
            return [
                *(each if len(names) <= MOST_NAMED else []),
                upload,
                Link.to("Record an incident", "entry", "incident", date=day),
            ]
        case "prices":
            price = Link.to("Correct the price", "entry", "price", security=names[0], date=day)
            action = Link.to("Enter a missing action", "choose_action", security=names[0], ex_date=day)
            return [price, action] if found.check == "max_move" else [price]
        case "actions":
            links = [
                Link.to(f"{verb} the {spoken(action.action)}", f"{verb.lower()}_action", key=action.key())
                for action in facts.recorded(Action, subject=names[0], since=day, until=day)
                for verb in ("Amend", "Cancel")
            ]
            if found.check == "max_ex_date_gap":
                links.append(Link.to("Correct the price", "entry", "price", security=names[0], date=found.day))
            return links
        case "fx":
            if found.check in {"max_fx_move", "max_fx_gap"}:
                quoted = quotes_behind(Pair(*names), day, every_route=found.check == "max_fx_gap")
                return [fx_form(f"Correct {pair}", pair, day) for pair in quoted[: 2 * MOST_NAMED]]
            return [fx_form("Enter the rate", Pair(*names), day)]
        case "shares":
            return [
                Link.to("Correct the share count or IWF", "entry", "shares", security=names[0], date=day),
                Link.to("Enter a missing action", "choose_action", security=names[0], ex_date=day),
            ]
        case "taxes":
            return [Link.to("Correct the tax rate", "entry", "tax", country=names[0], table=names[1] or None, date=day)]
    return [upload] if kind == "settlements" else []


def _findings_table(request: HttpRequest, code: str, diagnosis: Diagnosis) -> Table | None:
    role = role_of(request.user)

    def mends(found: Finding) -> list[Link]:
        if role == COMMITTEE and found.about.kind == "members":
            return [Link.to("Decide on the successor", "decision", "membership", index=code)]
        return _mends(found) if role == OPERATIONS else []

    rows: list[list[Any]] = [
        [
            Badge("holds", "bad") if found.holds else Badge("missing", "warn"),
            f"{in_plain_words(found.message)}.",
            _inputs(found.about),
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
    return [_findings_table(request, code, diagnosis), _levels_table(diagnosis)] if diagnosis else []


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
