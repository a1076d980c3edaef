"""Corporate actions: the forms that enter, amend and cancel one."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase

from events.errors import NotFound, Refusal
from events.schemas.access import COMMITTEE, OPERATIONS
from events.schemas.actions import ACTIONS, Action, whole_ratio
from events.schemas.rows import BadValue
from events.tables import facts
from events.tables.grants import role_of
from events.toolkit.forms import DateField
from events.toolkit.pages import page
from events.toolkit.panels import Link, Page, Table
from events.words import heading
from governance.pages.entry import CellField, EntryForm, bound, enter, security_field
from governance.proposals.changes import Change
from governance.proposals.words import sentence

_PRICE_LABELS = {"rights": "Subscription price", "spin_off": "Price of one new share"}
_PRICE_HINTS = {"rights": "", "spin_off": "Empty: its close on the ex-date."}
_OTHER_LABELS = {"acquisition": "Acquirer", "spin_off": "Spun-off company", "succession": "Successor"}
_BASES = [("", "shares on the ex-date"), ("old", "shares the night before")]


def _term_field(action: str, column: str) -> forms.Field:
    required = column in ACTIONS[action].required
    if column == "pay_date":
        return DateField(required=required)
    if column == "other":
        return security_field(
            label=_OTHER_LABELS.get(action), required=required, help_text="Its id, even if it is new."
        )
    holds, label, hint = {
        "new": ("ratio", "More shares" if action == "bonus" else "New shares", "3 in '3 for 2', or a decimal."),
        "old": ("ratio", "For each ... held", "2 in '3 for 2'."),
        "amount": ("number", "Cash a share", ""),
        "price": ("number", _PRICE_LABELS.get(action, "Leaves at"), _PRICE_HINTS.get(action, "Empty: its last price.")),
        "currency": ("currency", "Currency", "Empty: the security's own."),
    }[column]
    return CellField(holds, label=label, help_text=hint, required=required)


class ActionForm(EntryForm):
    title = "Corporate action"

    security = security_field()
    ex_date = DateField(label="Ex-date")

    def __init__(self, data: Any, action: str, amends: Action | None = None) -> None:
        super().__init__(data, initial=dict(zip(amends.columns(), amends.cells(), strict=True)) if amends else None)
        self.action, self.amends, terms = action, amends, ACTIONS[action]
        self.fields |= {column: _term_field(action, column) for column in terms.required + terms.optional}
        if action != "split" and self.fields.keys() & {"new", "amount"}:
            self.fields["basis"] = forms.ChoiceField(
                label="The terms are for",
                choices=_BASES,
                required=False,
                help_text="They differ beside a split or bonus.",
            )
        if not amends and ("amount" in terms.required or action == "bonus"):
            self.fields["id"] = CellField(
                "text", label="Reference", required=False, help_text="Tells two of one day apart."
            )
        self.fields["reason"] = self.fields.pop("reason")

    def change(self) -> Change:
        given = self.cleaned_data
        if given.get("new") and given.get("old"):
            try:
                given["new"], given["old"] = whole_ratio(given["new"], given["old"])
            except BadValue as error:
                raise Refusal(f"{self.fields[error.column].label} {error}.") from error
        row, old = self.row(Action, action=self.action), self.amends
        if old is None:
            return Change.of(row)
        row = replace(row, id=old.id)
        return Change.of(row, corrects=True, withdrawals=[old] if row.key() != old.key() else [])


class CancelForm(EntryForm):
    title = "Cancel an action"

    def __init__(self, data: Any, action: Action) -> None:
        super().__init__(data)
        self.action = action

    def change(self) -> Change:
        return Change.of(withdrawals=[self.action])


def action_links(request: HttpRequest, action: Action) -> list[Link]:
    if role_of(request.user) == OPERATIONS:
        return [Link.to(verb, f"{verb.lower()}_action", key=action.key()) for verb in ("Amend", "Cancel")]
    known = {"ex_date": action.ex_date, "security": action.security, "action": action.action}
    decides = role_of(request.user) == COMMITTEE and action.action != "dividend"
    return [Link.to("Treatment", "decision", "treatment", **known)] if decides else []


def index_links(codes: Sequence[str], route: str = "index", most: int = 4) -> list[Any]:
    more = [f"and {len(codes) - most:,} more"] if len(codes) > most else []
    return [*(Link.to(code, route, code) for code in codes[:most]), *more]


def actions_table(request: HttpRequest, title: str, found: Iterable[tuple[Action, list[str]]]) -> Table:
    rows = [
        (
            action.ex_date,
            Link.security(action.security),
            action.in_words(),
            index_links(codes),
            action_links(request, action),
        )
        for action, codes in found
    ]
    return Table(title, ("Ex-date", "Security", "Terms", "Held by", ""), rows, "None in this period.")


def _prefilled(request: HttpRequest) -> dict[str, str]:
    return {name: request.GET[name] for name in ("security", "ex_date") if name in request.GET}


@page(OPERATIONS)
def choose_action(request: HttpRequest) -> Page:
    example = {"new": "3", "old": "2", "amount": "1.50", "price": "40", "other": "a new company"}
    rows = [
        (Link.to(heading(name), "new_action", name, **_prefilled(request)), terms.words.format(**example))
        for name, terms in ACTIONS.items()
    ]
    return Page("Enter an action", [Table("", ("Action", "For example"), rows)])


@page(OPERATIONS, posting=[OPERATIONS])
def new_action(request: HttpRequest, action: str) -> Page | HttpResponseBase:
    if action not in ACTIONS:
        raise NotFound(f"There is no action called {action}.")
    form = ActionForm(bound(request), action)
    form.initial = _prefilled(request)
    return enter(request, form, heading(action))


def _chosen(request: HttpRequest) -> Action:
    for action in facts.with_keys(Action, [request.GET.get("key", "")]).values():
        return action
    raise NotFound("This action is not recorded, or was cancelled.")


@page(OPERATIONS, posting=[OPERATIONS])
def amend_action(request: HttpRequest) -> Page | HttpResponseBase:
    action = _chosen(request)
    return enter(request, ActionForm(bound(request), action.action, action), f"Amend {sentence(action)}")


@page(OPERATIONS, posting=[OPERATIONS])
def cancel_action(request: HttpRequest) -> Page | HttpResponseBase:
    action = _chosen(request)
    return enter(request, CancelForm(bound(request), action), f"Cancel {sentence(action)}")
