"""Announcements: the list, and the page on which one is read and amended."""

from collections.abc import Iterable, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.contrib import admin, messages
from django.db.models import Case, When
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from events.errors import NotFound
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.forms import DateField, LedgerForm, choices, long_text
from events.toolkit.lists import List
from events.toolkit.pages import event_links, origin_of, page
from events.toolkit.panels import Badge, Button, Form, Link, Listing, Page, Pairs, Panel, Table, Text
from governance.announcements import amending, free_notices, weekly
from governance.announcements.timing import local_time, notice_warning
from governance.models import Announcement, Delivery
from governance.pages.entry import bound
from governance.pages.proposals import proposals_table
from governance.proposals import drafts
from indices.catalogue import index_named, versions_by_code
from indices.methodology.common import Methodology

EDITORS = (OPERATIONS, COMMITTEE)
_TONES = {"embargoed": "warn", "released": "good", "cancelled": "plain"}


def _warning(announcement: Announcement, rules: Methodology) -> str | None:
    return (
        notice_warning(rules, announcement.release_at, announcement.effective)
        if announcement.status == "embargoed"
        else None
    )


class AnnouncementFilters(LedgerForm):
    status = forms.ChoiceField(choices=choices(_TONES, "any"), required=False)
    index__iexact = forms.CharField(label="Index", required=False)
    effective__gte = DateField(label="Effective from", required=False)
    effective__lte = DateField(label="Effective until", required=False)


class AnnouncementList(List):
    over, title, filters = Announcement, "Announcements", AnnouncementFilters
    empty = "There is no announcement yet. Most are drafted by themselves, from a decision, a review or a correction."
    list_display = ("announcement", "of_index", "effective", "release", "state")
    # Those under embargo, the next to go out first; then the others, the newest first.
    ordering = (Case(When(status="embargoed", then="release_at")).asc(nulls_last=True), "-id")
    search_fields = ("title", "text")
    search_help_text = "Title or text"

    def prepare(self, objects: Sequence[Announcement]) -> None:
        found, today = versions_by_code({one.index for one in objects}), timezone.now().date()
        self.rules = {code: versions.on(today) for code, versions in found.items()}

    def page(self, listing: Listing) -> Page:
        links = [Link.to("Write a notice", "write_notice")] if role_of(self.request.user) in EDITORS else []
        waiting = drafts.open_ones(free_notices.KIND)
        proposed = (
            proposals_table(self.request, "Notices waiting for a second person", waiting, "") if waiting else None
        )
        return Page(self.title, [failed_deliveries(), proposed, listing], links=links)

    @admin.display(ordering="title")
    def announcement(self, one: Announcement) -> Link:
        return Link.to(one.title, "announcement", one.id)

    @admin.display(description="Index", ordering="index")
    def of_index(self, one: Announcement) -> Link:
        return Link.to(one.index, "index", one.index)

    @admin.display(ordering="release_at")
    def release(self, one: Announcement) -> str:
        return local_time(self.rules[one.index], one.release_at)

    @admin.display(description="Status", ordering="status")
    def state(self, one: Announcement) -> list[Badge]:
        badges = [Badge(one.status, _TONES[one.status])]
        if _warning(one, self.rules[one.index]):
            badges.append(Badge("outside the notice window", "bad"))
        return badges


def announcements_table(title: str, found: Iterable[Announcement], empty: str = "None.", **more: Any) -> Table:
    return AnnouncementList(HttpRequest()).table(title, found, empty, **more)  # no column depends on who asks


def _deliveries(title: str, found: Iterable[Delivery]) -> Table:
    rows = [
        (
            *(Link.to(one.recipient, "announcement", one.announcement), one.attempts),
            Badge("failed", "bad") if one.error else Badge("queued", "warn") if one.next_try else Badge("sent", "good"),
            *(one.error, one.next_try),
        )
        for one in found
    ]
    return Table(
        title,
        ("Client", "Attempts", "Status", "Error", "Next try"),
        rows,
        "No e-mail goes out for this index.",
    )


def failed_deliveries() -> Table | None:
    table = _deliveries("Failed deliveries", Delivery.objects.exclude(next_try=None).exclude(error="")[:50])
    return table if table.rows else None


def release_field(**options: Any) -> forms.DateTimeField:
    return forms.DateTimeField(
        input_formats=["%Y-%m-%d %H:%M"],
        widget=forms.DateTimeInput({"type": "datetime-local", "min": "1801-01-01T00:00", "max": "2199-12-31T23:59"}),
        error_messages={"invalid": "Give a date and a time, such as 2024-03-05 17:15."},
        **options,
    )


class AmendForm(LedgerForm):
    title = forms.CharField(max_length=300)
    release_at = release_field()
    wording = long_text("Text", 8)
    reason = long_text("Reason", 2, required=False)


class CancelForm(LedgerForm):
    reason = long_text("Reason for cancelling", 2, required=False)


@page(*STAFF, posting=EDITORS)
def announcement_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    one = Announcement.objects.filter(id=id).first()
    if one is None:
        raise NotFound(f"There is no announcement {id}.")
    rules = versions_by_code([index_named(one.index).code])[one.index].on(timezone.now().date())
    zone = ZoneInfo(rules.times.zone)
    initial = {
        "title": one.title,
        "wording": one.text,
        "release_at": f"{one.release_at.astimezone(zone):%Y-%m-%dT%H:%M}",
    }
    cancels, copies = request.POST.get("do") == "cancel", free_notices.copies_of(one)
    cancelling = CancelForm(bound(request) if cancels else None, prefix="cancel")
    with cancelling.showing_refusals():
        if cancelling.is_valid():
            return redirect("proposal", amending.cancel(id, origin_of(request, cancelling.cleaned_data["reason"])).id)
    form = AmendForm(None if cancels else bound(request), initial=initial)
    form.fields["release_at"].label = f"Release, {zone.key.replace('_', ' ')} time"
    with timezone.override(zone), form.showing_refusals():
        if form.is_valid():
            given = form.cleaned_data
            origin = origin_of(request, given["reason"])
            if proposal := amending.amend(id, given["title"], given["wording"], given["release_at"], origin):
                messages.success(request, "Proposed. It counts once it is approved; a delay counts already.")
                return redirect("proposal", proposal.id)
            return redirect("announcement", id)
    facts = [
        ("Status", Badge(one.status, _TONES[one.status])),
        ("Index", Link.to(one.index, "index", one.index)),
        ("Also for", [Link.to(other.index, "announcement", other.id) for other in copies if other.id != id]),
        ("Release", local_time(rules, one.release_at)),
        ("Effective", one.effective),
        ("Events", event_links(request, [one.id, *one.events])),
    ]
    panels: list[Panel] = [Text("What clients read", one.text), Pairs("", [pair for pair in facts if pair[1]])]
    if waiting := [
        p for p in drafts.open_ones(drafts.ANNOUNCEMENT) if drafts.events_of(p)[0].announcement == copies[0].id
    ]:
        panels.append(proposals_table(request, "Waiting for a second person", waiting, ""))
    if one.status == "released":
        panels.append(_deliveries("Deliveries", Delivery.objects.filter(announcement=id)))
    may_edit = one.status == "embargoed" and role_of(request.user) in EDITORS
    if may_edit or form.errors:
        note = "A delay counts at once. New wording or an earlier release needs a second person."
        if one.kind == weekly.KIND:
            note += " Add news above or below the facts, which are kept current until the release."
        if len(copies) > 1:
            note += " A change applies to all of the notice's indices."
        panels.append(Form("Edit before release", form, [Button("Save")], note=note))
    if (may_edit and one.kind == free_notices.KIND) or cancelling.errors:
        note = "This needs a second person. Until then the notice is still due, so delay it if its time is near."
        button = Button("Propose cancelling", value="cancel", primary=False)
        panels.append(Form("Cancel the notice", cancelling, [button], note=note))
    return Page(one.title, panels, warnings=list(filter(None, [_warning(one, rules)])))
