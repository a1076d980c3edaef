"""Corrected and overridden prices, and days on which an exchange did not run as usual."""

from django import forms
from django.http import HttpRequest, HttpResponseBase

from events.errors import NotFound, Refusal
from events.reading.values.cells import millionths
from events.schemas.access import OPERATIONS
from events.schemas.decisions import PRICE_SOURCES, Incident
from events.schemas.market import Session
from events.schemas.prices import Close, PricesRecorded
from events.toolkit.forms import DateField, choices
from events.toolkit.pages import page
from events.toolkit.panels import Page
from governance.pages.entry import CellField, EntryForm, bound, enter, security_field
from governance.proposals.changes import Change, price_table


class PriceForm(EntryForm):
    title = "Correct or override a price"
    explanation = (
        "Any source but the exchange's own close is an override, and is listed for auditors as a use of judgment."
    )

    security = security_field()
    date = DateField()
    close = CellField("number", help_text="As traded, in the security's own currency.")
    price_source = forms.ChoiceField(choices=choices(PRICE_SOURCES))

    def change(self) -> Change:
        close = self.row(Close)
        try:
            prices = PricesRecorded(close.date, [close.security], [millionths(close.close)])
        except ValueError as error:
            raise Refusal(f"The close {error}.") from error
        incident = self.row(Incident, incident="price_override")  # checked even if it is not recorded
        overrides = [] if self.cleaned_data["price_source"] == "close" else [incident]
        change = Change.of(*overrides, corrects=True)
        change.batch.prices.append(price_table(prices))
        return change


class IncidentForm(EntryForm):
    title = "An exchange closed early or failed to open"
    explanation = (
        "The session is recorded as disrupted, or as failed. "
        "With the previous close as the source, no closes are expected from it."
    )

    calendar = CellField("code", label="Exchange", help_text="Its MIC, such as XNYS.")
    date = DateField()
    incident = forms.ChoiceField(label="What happened", choices=choices(("early_close", "failed_to_open")))
    price_source = forms.ChoiceField(choices=choices(PRICE_SOURCES))

    def change(self) -> Change:
        status = "failed" if self.cleaned_data["incident"] == "failed_to_open" else "disrupted"
        return Change.of(self.row(Incident), self.row(Session, status=status), corrects=True)


FORMS: dict[str, type[EntryForm]] = {"price": PriceForm, "incident": IncidentForm}


@page(OPERATIONS, posting=[OPERATIONS])
def entry_page(request: HttpRequest, name: str) -> Page | HttpResponseBase:
    if name not in FORMS:
        raise NotFound("There is no such form.")
    return enter(request, FORMS[name](bound(request), initial=request.GET.dict()))
