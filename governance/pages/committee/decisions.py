"""The forms with which the committee proposes its decisions."""

import datetime as dt
from dataclasses import replace
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase

from calculations.models import Progress
from calculations.replays.resuming import progress_of
from calculations.reports.candidates import share_classes
from calculations.reports.changes.review_days import review_day
from events.errors import NotFound, Refusal
from events.schemas.access import COMMITTEE
from events.schemas.actions import ACTIONS
from events.schemas.decisions import PRICE_SOURCES, ExtraReview, Incident, MemberChange, ReviewException, Treatment
from events.schemas.rows import Row
from events.tables.grants import role_of
from events.toolkit.forms import DateField, ManyChoices, choices
from events.toolkit.pages import page
from events.toolkit.panels import Link, Page, Table
from governance.announcements.embargo import Embargo
from governance.announcements.subjects import effective_date
from governance.designs.rules import launch, new_version
from governance.pages.designer.editor import RulesField, WithEditor
from governance.pages.entry import CellField, EntryForm, bound, enter, index_field, security_field
from governance.proposals.changes import Change
from governance.proposals.words import sentence
from indices.catalogue import index_named, versions_of
from indices.methodology.common import Methodology
from indices.models import Index
from indices.presets import preset_text
from indices.schemas import Cessation

_TREATMENTS = list(dict.fromkeys(name for terms in ACTIONS.values() for name in terms.treatments))


class MembershipForm(EntryForm):
    title = "Additions and removals"
    explanation = "Name a security that leaves, one that joins, or both."

    index = index_field()
    date = DateField(label="From the open of")
    leaves = security_field(required=False)
    leaves_at = CellField("number", label="Leaves at a price of", required=False, help_text="Empty: its last price.")
    joins = security_field(required=False)
    with_weight = CellField(
        "fraction", label="Joins with a weight of", required=False, help_text="Such as 2%. Empty: by the scheme."
    )
    all_classes = forms.BooleanField(
        label="With its other share classes", required=False, help_text="Each company leaves or joins whole."
    )

    def _other_classes(self, row: MemberChange) -> list[MemberChange]:
        others = share_classes(index_named(row.index), row.security, held=row.change == "remove")
        if others and (row.weight or row.price):
            raise Refusal(f"A weight or a price is for one security. Propose {', '.join(others)} separately.")
        return [replace(row, security=other) for other in others]

    def change(self) -> Change:
        given, rows = self.cleaned_data, []
        if given["leaves"]:
            rows.append(self.row(MemberChange, change="remove", security=given["leaves"], price=given["leaves_at"]))
        if given["joins"]:
            rows.append(self.row(MemberChange, change="add", security=given["joins"], weight=given["with_weight"]))
        if not rows:
            raise Refusal(self.explanation)
        if given["all_classes"]:
            named = {row.security for row in rows}
            rows += [other for row in rows for other in self._other_classes(row) if other.security not in named]
        return Change.of(*rows, corrects=True)


class TreatmentForm(EntryForm):
    title = "An action's treatment"
    explanation = "Overrides the methodology for one index and one action, or applies the action early."

    index = index_field()
    security = security_field()
    ex_date = DateField(label="Ex-date")
    action = forms.ChoiceField(choices=choices(ACTIONS))
    treatment = forms.ChoiceField(choices=choices(_TREATMENTS, "as the methodology says"), required=False)
    date = DateField(label="Bring forward to", required=False)

    def change(self) -> Change:
        return Change.of(self.row(Treatment), corrects=True)


class ExceptionForm(EntryForm):
    title = "An exception in a review"
    explanation = (
        "Includes or excludes a security against the rules. If the review is recorded already, it is run again."
    )

    index = index_field()
    review = CellField("month", help_text="Its month, such as 2024-03.")
    security = security_field()
    verdict = forms.ChoiceField(label="Include or exclude", choices=choices(("include", "exclude")))

    def change(self) -> Change:
        return Change.of(self.row(ReviewException, change=self.cleaned_data["verdict"]), corrects=True)


class MoveForm(EntryForm):
    title = "Move a review"
    explanation = "Dates that are counted back from the effective date move with it."

    index = index_field()
    review = CellField("month", help_text="Its month, such as 2024-03.")
    date = DateField(label="Effective after the close of")

    def change(self) -> Change:
        return Change.of(self.row(ReviewException, change="move"), corrects=True)


class ExtraReviewForm(EntryForm):
    title = "Order an extra review"
    explanation = "A review outside the schedule, by the rules in force. It is announced like any other."
    index = index_field()
    date = DateField(label="Effective after the close of")
    select = DateField(label="Select on", required=False, help_text="Empty: it keeps the members.")
    weigh = DateField(label="Weigh on", required=False, help_text="Empty: the effective date.")

    def change(self) -> Change:
        return Change.of(self.row(ExtraReview), corrects=True)


class SkipForm(EntryForm):
    title = "Do not publish a day"
    explanation = "The day stops being a calculation day. The next one opens from the last published close."

    index = index_field()
    date = DateField(label="Day")
    price_source = forms.ChoiceField(choices=choices(PRICE_SOURCES), initial="previous_close")

    def change(self) -> Change:
        return Change.of(self.row(Incident, incident="not_published"))


class CeaseForm(EntryForm):
    title = "Cease an index"
    explanation = "Its history stays readable."

    index = index_field()
    date = DateField(label="Last day")

    def change(self) -> Change:
        return Change.of(self.row(Cessation), corrects=True)


def _still_to_come(index: Index) -> list[Row]:
    """A move has had its effect once either of its dates has passed, and a cessation once no day is left before it."""
    if progress_of(index.code).status == Progress.Status.CEASED:
        return []
    embargo = Embargo(index)
    coming = sorted(embargo.coming[index.code], key=effective_date)
    return [row for row in coming if (review_day(row) or row.day) > embargo.last]


class CancelDecisionForm(EntryForm):
    title = "Cancel a decision"
    explanation = "Takes back what has not taken effect. If it was announced, clients are sent a retraction."

    decisions = ManyChoices(widget=forms.CheckboxSelectMultiple)

    def __init__(self, data: Any, initial: dict[str, Any]) -> None:
        super().__init__(data)
        index = index_named(initial["index"])
        coming = _still_to_come(index)
        # With its position, so that a decision that was replaced since the page was shown is not the one cancelled.
        self.coming = {f"{row.position} {row.key()}": row for row in coming}
        field: Any = self.fields["decisions"]
        field.choices = [(name, sentence(row)) for name, row in self.coming.items()]
        field.help_text = "" if coming else f"{index.code} has no decision that is still to take effect."

    def change(self) -> Change:
        chosen = set(self.cleaned_data["decisions"])
        return Change.of(withdrawals=[row for name, row in self.coming.items() if name in chosen])


class LaunchForm(WithEditor, EntryForm):
    title = "Launch an index"
    explanation = "The preview back-tests the methodology. Unless that gives a launch date, the index goes live today."

    text = RulesField()

    def change(self) -> Change:
        return launch(self.cleaned_data["text"])


class MethodologyForm(WithEditor, EntryForm):
    title = "Change a methodology"
    explanation = "The preview shows the differences, and a back-test beside the current rules."

    effective = DateField(label="From the open of")
    text = RulesField()

    def change(self) -> Change:
        return new_version(self.cleaned_data["text"], self.cleaned_data["effective"])


FORMS: dict[str, type[EntryForm]] = {
    "membership": MembershipForm,
    "treatment": TreatmentForm,
    "exception": ExceptionForm,
    "move": MoveForm,
    "extra_review": ExtraReviewForm,
    "methodology": MethodologyForm,
    "skip": SkipForm,
    "launch": LaunchForm,
    "cease": CeaseForm,
    "cancel": CancelDecisionForm,
}


def decision_links(request: HttpRequest, index: Index, rules: Methodology) -> list[Link]:
    """For the index's own page."""
    has_own_members = rules.kind == "equity" and not getattr(rules, "parent", None)
    names = ["membership", "methodology"] if has_own_members else ["methodology"]
    return [
        Link.to(FORMS[name].title, "decision", name, index=index.code)
        for name in names
        if role_of(request.user) == COMMITTEE
    ]


@page(COMMITTEE)
def decisions_page(request: HttpRequest) -> Page:
    designer = Link.to("Design an index", "designs")
    rows = [(designer, "Write and back-test the rules of a new index, or new rules for one, and then propose them.")]
    rows += [
        (Link.to(form.title, "decision", name), form.explanation) for name, form in FORMS.items() if name != "launch"
    ]
    table = Table("", ("Decision", "What it does"), rows)
    return Page("Make a proposal", [table], "Holds and restatement cases open by themselves.", links=[designer])


def _which_index(name: str) -> Page:
    rows = [(Link.to(index.code, "decision", name, index=index.code), index.name) for index in Index.objects.all()]
    empty = "There is no index yet. Launch one from Design an index."
    return Page(FORMS[name].title, [Table("Which index?", ("Index", "Name"), rows, empty)])


@page(COMMITTEE, posting=[COMMITTEE])
def decision_page(request: HttpRequest, name: str) -> Page | HttpResponseBase:
    if name not in FORMS:
        raise NotFound("There is no such form.")
    initial: dict[str, Any] = request.GET.dict()
    links = []
    code = initial.get("index", "")
    if name in {"methodology", "cancel"} and not Index.objects.filter(code=code).exists():
        return _which_index(name)
    if name == "methodology":
        initial["text"] = versions_of(code).record_on(dt.date.max).text
        links = [Link.to("Try it in the designer first", "new_design", index=code)]
    elif name == "launch":
        preset = initial.get("preset")
        initial["text"] = preset_text(preset) if preset else initial.get("text")
        links = [Link.to("Use the designer", "new_design", preset=preset)]
    reply = enter(request, FORMS[name](bound(request), initial=initial))
    return replace(reply, links=[*reply.links, *links]) if isinstance(reply, Page) else reply
