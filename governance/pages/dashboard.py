"""Where each person lands: what needs them today."""

import datetime as dt
from collections import Counter
from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from calculations.models import Progress
from calculations.reports.status import miscounts
from events import log
from events.schemas.access import AUDITOR, COMMITTEE, OPERATIONS, STAFF
from events.storage import failures
from events.tables.grants import role_of
from events.toolkit.pages import ADMINISTRATOR, page
from events.toolkit.panels import Badge, Link, Page, Panel, Stat, Table, Text
from governance import mail, voting
from governance.announcements.signing_keys import key_warnings
from governance.audit.listings import judgments, unreviewed
from governance.committee import business
from governance.committee.agenda import coming_actions, reviews_due
from governance.models import Announcement, FilesWritten, Matter, Proposal
from governance.pages.accounts.first_steps import first_steps
from governance.pages.announcements import announcements_table, failed_deliveries
from governance.pages.committee.business import matters_table
from governance.pages.operations.actions import actions_table
from governance.pages.operations.calendars import calendar_gaps
from governance.pages.operations.checklist import checklist_stats
from governance.pages.operations.closes import CARRIED, WORST_FIRST, closes, closes_table
from governance.pages.operations.feeds import feeds_table, set_aside_table
from governance.pages.operations.pushes import failing_pushes
from governance.pages.proposals import proposals_table
from governance.proposals import register
from indices.models import Index

MOST = 15


def _tile(label: str, value: Any, route: str, **query: str) -> Stat:
    return Stat(label, value, url=Link.to("", route, **query).url)


def _awaiting(request: HttpRequest, role: str | None) -> list[Any]:
    own = register.visible_to(request.user).filter(status="open", voters=role).order_by("id")[:200]
    groups: dict[object, Proposal] = {}  # one correction is listed once, however many indices it reaches
    for proposal in own:
        group = proposal.kind, proposal.group or proposal.id
        if group not in groups and not voting.obstacle(proposal, request.user.get_username(), role):
            groups[group] = proposal
    return list(groups.values())


def _failures() -> Table | None:
    """Failed closes are with the other closes."""
    rows = [(one.work, one.since, one.cause) for one in failures.current() if not one.index]
    return Table("Failing in the background", ("What", "Since", "Why"), rows[:MOST]) if rows else None


def _operations(request: HttpRequest, today: dt.date) -> tuple[list[Stat], list[Panel | None]]:
    waiting, found = _awaiting(request, OPERATIONS), closes(timezone.now())
    unwritten = list(FilesWritten.objects.exclude(error="").values_list("index", "error")[:MOST])
    counts = Counter(close.standing for close in found)
    decided = register.visible_to(request.user).filter(voters=COMMITTEE, status="decided").order_by("-closed_by")[:5]
    stats = [
        _tile("To approve", len(waiting), "proposals", status="open"),
        *(_tile(Progress.Status(name).label, counts[name], "closes", status=name) for name in WORST_FIRST[:4]),
    ]
    if counts[CARRIED]:
        stats.append(_tile("On carried inputs", counts[CARRIED], "closes", status=CARRIED))
    stats += checklist_stats(timezone.now())
    return stats, [
        _failures(),
        proposals_table(request, "Waiting for your approval", waiting, "Nothing waits for a second person."),
        calendar_gaps(today),
        set_aside_table(MOST),
        feeds_table(timezone.now()),
        failed_deliveries(),
        failing_pushes(MOST),
        Table("Client files not written", ("Index", "Why"), unwritten) if unwritten else None,
        closes_table(found[:MOST], [Link.to("All indices", "closes")] if len(found) > MOST else []),
        actions_table(request, "Coming actions", coming_actions(today, today + dt.timedelta(30))[:MOST]),
        proposals_table(request, "Recent decisions of the committee", decided, "None yet."),
    ]


def _miscounts() -> Table | None:
    rows = [
        (Link.to(code, "index", code), f"{message}.", Link.to("Propose a change", "decision", "membership", index=code))
        for code, messages in miscounts(list(Index.objects.exclude(published_through=None))).items()
        for message in messages
    ]
    return Table("Too few or too many members", ("Index", "At its last close", ""), rows) if rows else None


def _committee(request: HttpRequest, today: dt.date) -> tuple[list[Stat], list[Panel | None]]:
    waiting, due = _awaiting(request, COMMITTEE), reviews_due(today)
    others = (
        register.visible_to(request.user)
        .filter(status="open", voters=COMMITTEE)
        .exclude(id__in=[p.id for p in waiting])
        .exclude(group__in=[p.group for p in waiting if p.group])  # the same vote can decide these
    )
    unclosed, embargoed = Matter.objects.filter(closed_at=None), Announcement.objects.filter(status="embargoed")
    rows = [
        (
            Link.to(code, "index", code),
            day,
            Badge("overdue", "bad") if day < today else Badge("due soon", "warn"),
            Link.to("Start it", "new_matter", business.METHODOLOGY_REVIEW, index=code),
        )
        for code, day in due[:MOST]
    ]
    stats = [
        _tile("To vote on", len(waiting), "proposals", status="open"),
        _tile("Open business", unclosed.count(), "matters", status="open"),
        _tile("Under embargo", embargoed.count(), "announcements", status="embargoed"),
        _tile("Methodology reviews due", len(due), "matters", kind=business.METHODOLOGY_REVIEW),
    ]
    return stats, [
        proposals_table(request, "Waiting for your vote", waiting, "Nothing waits for your vote."),
        proposals_table(request, "Waiting for others", others[:MOST], "") if others.exists() else None,
        calendar_gaps(today),
        _miscounts(),
        matters_table("Open business", unclosed.order_by("date")[:MOST]),
        announcements_table("Under embargo", embargoed.order_by("release_at")[:MOST]),
        Table("Twelve-month reviews of methodologies", ("Index", "Due by", "", ""), rows) if rows else None,
    ]


def _auditor(request: HttpRequest, today: dt.date) -> tuple[list[Stat], list[Panel | None]]:
    proposals = register.visible_to(request.user)
    stats = [
        _tile("Events in the log", f"{log.head().position:,}", "events"),
        _tile("Uses of judgment", f"{judgments().count():,}", "judgments"),
        _tile("Unreviewed entries", _at_least(unreviewed()), "unreviewed"),
        _tile("The chain", "Verify", "assurance"),
    ]
    return stats, [
        proposals_table(
            request, "Open proposals and cases", proposals.filter(status="open").order_by("id")[:MOST], "None."
        ),
        proposals_table(
            request, "Recent decisions", proposals.filter(status="decided").order_by("-closed_by")[:MOST], "None yet."
        ),
    ]


def _at_least(events: Any) -> str:
    count = events.values("position")[:10_001].count()
    return f"{count:,}" if count <= 10_000 else "over 10,000"


@page(*STAFF, ADMINISTRATOR)
def dashboard(request: HttpRequest) -> Page:
    role, today = role_of(request.user), timezone.now().date()
    build = {OPERATIONS: _operations, COMMITTEE: _committee, AUDITOR: _auditor}.get(role or "")
    warnings = [*key_warnings(), *mail.unheard_roles()]
    if build is None:
        return Page(
            "Today",
            [first_steps(request), Text("", "You manage accounts, and have no role of your own.")],
            links=[Link.to("Accounts", "accounts")],
            warnings=warnings,
        )
    stats, panels = build(request, today)
    panels.insert(0, first_steps(request))
    links = {
        OPERATIONS: [
            Link.to("Enter an action", "choose_action"),
            Link.to("Correct a price", "entry", "price"),
            Link.to("Enter other data", "entries"),
        ],
        COMMITTEE: [Link.to("Make a proposal", "decisions"), Link.to("Call a meeting", "new_matter", business.MEETING)],
    }
    subtitle = f"{today:%A %-d %B %Y}. Signed in for the {role} role."
    return Page("Today", panels, subtitle, stats, links.get(role or "", ()), warnings)
