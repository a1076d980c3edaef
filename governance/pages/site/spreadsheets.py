"""One's own spreadsheet links: making, listing and revoking them."""

import re
from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect

from events.toolkit.forms import LedgerForm, LongSelect, choices
from events.toolkit.pages import origin_of
from events.toolkit.panels import Badge, Button, Code, Form, Page, Pairs, Table
from governance.accounts import spreadsheets
from governance.models import SheetLink
from governance.pages.site.frame import site_page
from indices.catalogue import visible_to


class LinkForm(LedgerForm):
    index = forms.ChoiceField(widget=LongSelect)
    content = forms.ChoiceField(label="List", choices=choices(spreadsheets.CONTENTS))

    def __init__(self, names: dict[str, str], data: Any) -> None:
        super().__init__(data)
        field: Any = self.fields["index"]
        field.choices = [(code, f"{code}: {name}") for code, name in names.items()]


def _shown_once(url: str) -> Pairs:
    ways = [
        ("Link", Code(url)),
        ("Google Sheets", Code(f'=IMPORTDATA("{url}", ",", "en_US")')),
        ("Excel", "Data, From Web, paste the link, and choose Anonymous. Refresh All reads it again."),
        ("As a workbook", Code(f"{url}&format=xlsx")),
    ]
    return Pairs("Copy this now", ways, note="It is not stored, and cannot be shown again.")


def _table(links: Sequence[SheetLink], names: dict[str, str]) -> Table:
    live, ended = Badge("live", "good"), Badge("not entitled", "bad")
    rows = [
        (str(one.pk), one.index, one.content, one.created_at, live if one.index in names else ended) for one in links
    ]
    return Table("Your links", ("Number", "Index", "List", "Made", "Status"), rows, "You have none.")


@site_page(posting=True)
def spreadsheets_page(request: Any) -> Page | HttpResponseBase:
    user, asked, origin, secret = request.user, request.POST.get("do", ""), origin_of(request, channel="site"), None
    if revoking := re.fullmatch(r"revoke-([0-9]{1,15})", asked):
        spreadsheets.revoke_links(user, origin, int(revoking[1]))
        messages.success(request, f"Link {revoking[1]} is revoked.")
        return redirect("site_spreadsheets")
    names = dict(visible_to(user).values_list("code", "name"))
    form = LinkForm(names, request.POST if asked == "issue" else None)
    if form.is_valid():
        path = spreadsheets.issue_link(user, form.cleaned_data["index"], form.cleaned_data["content"], origin)
        secret = _shown_once(request.build_absolute_uri(path))
    links = list(spreadsheets.live_links(user))
    buttons = [Button(f"Revoke {one.pk}: {one}", value=f"revoke-{one.pk}", primary=False) for one in links]
    note = "Anybody who has it, or a workbook that holds it, can read that list."
    panels = [
        secret,
        Form("A new link", form, [Button("Make a link", value="issue")], note=note),
        _table(links, names),
        Form("Revoke", LedgerForm(), buttons, note="Spreadsheets that use it stop refreshing.") if links else None,
    ]
    return Page("Spreadsheets", panels, "A link lets Excel or Google Sheets refresh one list, with no sign-in.")
