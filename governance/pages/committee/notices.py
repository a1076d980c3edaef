"""Writing a free notice."""

from collections import Counter
from zoneinfo import ZoneInfo

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from events.toolkit.forms import LedgerForm, ManyChoices, long_text
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Button, Form, Page
from governance.announcements import free_notices
from governance.pages.announcements import EDITORS, release_field
from governance.pages.entry import bound
from indices.catalogue import versions_by_code
from indices.models import Index


def _codes() -> list[str]:
    return list(Index.objects.order_by("code").values_list("code", flat=True))


class NoticeForm(LedgerForm):
    indices = ManyChoices(
        choices=lambda: [(code, code) for code in _codes()],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one index."},
    )
    title = forms.CharField(max_length=300)
    wording = long_text("Text", 8)
    release_at = release_field(label="Release", required=False, help_text="If empty, once it is approved.")
    zone = forms.ChoiceField(label="Time zone")
    reason = long_text("Reason", 2, required=False, help_text="For the second person. Clients never see it.")

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(bound(request))
        today = timezone.now().date()
        used = Counter(versions.on(today).times.zone for versions in versions_by_code(_codes()).values())
        zones = list(dict.fromkeys([*(zone for zone, _ in used.most_common()), "UTC"]))
        self.fields["zone"].choices = [(zone, zone.replace("_", " ")) for zone in zones]  # type: ignore[attr-defined]
        self.chosen_zone = ZoneInfo(self.data["zone"] if self.data.get("zone") in zones else "UTC")


@page(*EDITORS, posting=EDITORS)
def notice_page(request: HttpRequest) -> Page | HttpResponseBase:
    form = NoticeForm(request)
    with timezone.override(form.chosen_zone), form.showing_refusals():
        if form.is_valid():
            given = form.cleaned_data
            origin = origin_of(request, given["reason"])
            proposal = free_notices.propose(
                given["indices"], given["title"], given["wording"], given["release_at"], origin
            )
            messages.success(request, "Proposed. Nothing goes out unless a second person approves it.")
            return redirect("proposal", proposal.id)
    note = "A second person approves it. It then waits under embargo until its release."
    return Page("Write a notice", [Form("", form, [Button("Propose")], note=note)])
