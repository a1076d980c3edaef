"""What has been pushed to clients, and what is failing."""

from django import forms
from django.contrib import admin, messages
from django.db.models import Count, Max, Min
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.schemas.access import OPERATIONS, STAFF
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.lists import List
from events.toolkit.pages import ADMINISTRATOR, page, roles_of
from events.toolkit.panels import Badge, Button, Form, Link, Listing, Page, Table
from governance.models import Push
from governance.push.status import failing, retry

_TONES = {"failing": "bad", "waiting": "warn", "sent": "good", "dropped": "plain"}


def failing_pushes(most: int) -> Table | None:
    found = failing().values_list("client", "kind").annotate(Count("id"), Min("queued_at"), Max("error"))
    rows = [
        (Link.to(client, "pushes", client=client, status="failing"), *rest)
        for client, *rest in found.order_by("client", "kind")[:most]
    ]
    return Table("Pushes that are failing", ("Client", "By", "Pushes", "Since", "Why"), rows) if rows else None


class PushFilters(LedgerForm):
    status = forms.ChoiceField(choices=choices(_TONES, "any"), required=False)
    client = forms.CharField(required=False)
    index__iexact = forms.CharField(label="Index", required=False)


class PushList(List):
    over, title, filters, roles = Push, "Pushes to clients", PushFilters, (*STAFF, ADMINISTRATOR)
    explanation = "Files and webhooks. One that fails is tried again, at longer intervals of up to an hour."
    empty = "Nothing has been pushed yet. An administrator sets a client's destinations, on the page of their account."
    list_display = ("client", "by", "index", "what", "state", "attempts", "when", "error")
    ordering = ("-id",)

    def page(self, listing: Listing) -> Page:
        again = None
        if OPERATIONS in roles_of(self.request) and (count := failing().count()):
            buttons = [Button("Retry now", value="retry")]
            again = Form(f"{count:,} failing", LedgerForm(), buttons, note="They are tried in the next round.")
        return Page(self.title, [again, listing], self.explanation)

    @admin.display(ordering="kind")
    def by(self, one: Push) -> str:
        return one.kind

    def what(self, one: Push) -> str:
        return one.title

    @admin.display(description="Status", ordering="status")
    def state(self, one: Push) -> Badge:
        return Badge(one.status, _TONES[one.status])

    @admin.display(description="Sent, or next try")
    def when(self, one: Push) -> object:
        return one.sent_at or one.next_try


@page(*PushList.roles, posting=[OPERATIONS])
def pushes_page(request: HttpRequest) -> Page | HttpResponseBase:
    if request.POST.get("do") == "retry":
        messages.success(request, f"The next round tries {retry():,} again.")
        return redirect(request.get_full_path())
    return PushList(request).respond()
