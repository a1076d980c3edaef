"""Whether an index is public, and proposing the opposite."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm, long_text
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Button, Form, Link, Page, Panel, Text
from governance.accounts import visibility
from governance.pages.entry import bound
from indices.catalogue import index_named
from indices.methodology.common import Methodology
from indices.models import Index

PROPOSERS = (OPERATIONS, COMMITTEE)


class VisibilityForm(LedgerForm):
    # Said outright, so that a page left open cannot propose the opposite of what its button says.
    wanted = forms.ChoiceField(choices=[("public", "public"), ("private", "private")], widget=forms.HiddenInput)
    reason = long_text("Reason", 2)


def visibility_link(request: HttpRequest, index: Index, rules: Methodology) -> list[Link]:
    return [Link.to(f"Visibility: {visibility.word(index.is_public)}", "visibility", index.code)]


@page(*STAFF, posting=PROPOSERS)
def visibility_page(request: HttpRequest, code: str) -> Page | HttpResponseBase:
    index = index_named(code)
    opposite = visibility.word(not index.is_public)
    form = VisibilityForm(bound(request), initial={"wanted": opposite})
    if form.is_valid():
        with form.showing_refusals():
            origin = origin_of(request, form.cleaned_data["reason"])
            proposal = visibility.propose(code, form.cleaned_data["wanted"] == "public", origin)
            messages.success(request, "Proposed. It counts once it is approved.")
            return redirect("proposal", proposal.id)
    title, note = f"Make it {opposite}", "Somebody else in operations or the committee approves this."
    panel: Panel = Text(title, "Operations or a member of the committee propose it.")
    if role_of(request.user) in PROPOSERS:
        panel = Form(title, form, [Button("Propose")], note=note)
    subtitle = f"Anybody can see a public index on the client site: {visibility.WHAT_IS_SHOWN}."
    links = [Link.to(code, "index", code), Link.to("On the client site", "site_index", code)]
    return Page(f"{code} is {visibility.word(index.is_public)}", [panel], subtitle, links=links)
