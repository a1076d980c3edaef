"""The forms for one fact of the market: a price, a security, a share count, a rate, or a disrupted session."""

import datetime as dt
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase

from events.errors import NotFound, Refusal
from events.models import Instrument
from events.reading.values.cells import millionths
from events.schemas.access import OPERATIONS
from events.schemas.decisions import PRICE_SOURCES, Incident
from events.schemas.market import FxQuote, Security, Session, ShareRecord, TaxRate
from events.schemas.prices import Close, PricesRecorded
from events.schemas.rows import Row
from events.tables import facts
from events.toolkit.forms import DateField, choices
from events.toolkit.pages import page
from events.toolkit.panels import Link, Page, Table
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


class SecurityForm(EntryForm):
    title = "Add or correct a security"
    explanation = "With a date, it changes from that day on. With none, it is added, or corrected for all time."

    security = CellField("text", label="Permanent id", help_text="It never changes, even if the ticker does.")
    name = CellField("text")
    exchange = CellField("code", help_text="Its MIC, such as XNYS.")
    currency = CellField("currency", help_text="That of its closes, such as USD, or GBp for pence.")
    country = CellField("code", required=False, help_text="Such as US. It sets the withholding tax.")
    ticker = CellField("text", required=False)
    isin = CellField("code", label="ISIN", required=False)
    company = CellField("text", required=False, help_text="The same for all share classes of one company.")
    type = CellField("text", required=False, help_text="Such as common.")
    date = DateField(label="From", required=False)

    def __init__(self, data: Any, initial: dict[str, str]) -> None:
        """A recorded security comes filled in, so that only what is wrong need be typed."""
        recorded = facts.recorded(Security, subject=initial["security"]) if initial.get("security") else []
        cells = {name: cell for row in recorded for name, cell in zip(row.columns(), row.cells(), strict=True) if cell}
        super().__init__(data, initial=cells | initial)

    def permanent_id(self, name: str, row: Row) -> str:
        if facts.recorded(Security, subject=name):
            return name
        if twin := Instrument.objects.filter(security__iexact=name).first():
            raise Refusal(f"{twin.security} is recorded already, as {twin.name}. Write its id so, or choose another.")
        if row.day > dt.date.min:
            raise Refusal(f"{name} is new, so leave 'From' empty.")
        return name

    def change(self) -> Change:
        return Change.of(self.row(Security), corrects=True)


class SharesForm(EntryForm):
    title = "Add or correct a share count or IWF"
    explanation = "Give either or both. One that is left empty stays as it is."

    security = security_field()
    date = DateField(label="From", help_text="To correct a record, give its own date.")
    shares = CellField("whole", label="Shares outstanding", required=False, help_text="After that day's actions.")
    iwf = CellField("fraction", label="IWF", required=False, help_text="The part that floats: 85% or 0.85.")

    def change(self) -> Change:
        if self.cleaned_data["shares"] is None and self.cleaned_data["iwf"] is None:
            raise Refusal("Give the shares outstanding, the IWF, or both.")
        return Change.of(self.row(ShareRecord), corrects=True)


class FxForm(EntryForm):
    title = "Add or correct an FX rate"
    explanation = "One unit of the base currency costs this much of the quote currency: EUR/USD is about 1.1."

    base = CellField("currency", label="Base currency")
    quote = CellField("currency", label="Quote currency")
    date = DateField()
    rate = CellField("number")
    source = CellField("text", required=False, help_text="Only if the methodology names one.")
    tenor = forms.ChoiceField(choices=[("spot", "spot"), ("1M", "one month forward")], required=False)

    def change(self) -> Change:
        return Change.of(self.row(FxQuote), corrects=True)


class TaxForm(EntryForm):
    title = "Add or correct a tax rate"
    explanation = "The withholding tax that net return series take off the dividends of a country's companies."

    country = CellField("code", help_text="Such as CH.")
    date = DateField(label="From", help_text="To correct a rate, give its own date.")
    rate = CellField("fraction", help_text="35% or 0.35.")
    table = CellField("text", label="Tax table", required=False, help_text="Only if the methodology names one.")

    def change(self) -> Change:
        return Change.of(self.row(TaxRate), corrects=True)


FORMS: dict[str, type[EntryForm]] = {
    "price": PriceForm,
    "fx": FxForm,
    "shares": SharesForm,
    "security": SecurityForm,
    "tax": TaxForm,
    "incident": IncidentForm,
}


@page(OPERATIONS)
def entries_page(request: HttpRequest) -> Page:
    rows = [
        (Link.to("Enter a corporate action", "choose_action"), "A dividend, split, takeover or any other."),
        *((Link.to(form.title, "entry", name), form.explanation) for name, form in FORMS.items()),
        (Link.to("Upload files", "upload"), "For many facts at once, and for the kinds that have no form."),
    ]
    return Page(
        "Enter data",
        [Table("", ("Form", "Notes"), rows)],
        "Each form is previewed, and then approved by a second person.",
    )


@page(OPERATIONS, posting=[OPERATIONS])
def entry_page(request: HttpRequest, name: str) -> Page | HttpResponseBase:
    if name not in FORMS:
        raise NotFound("There is no such form.")
    return enter(request, FORMS[name](bound(request), initial=request.GET.dict()))
