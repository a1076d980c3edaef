"""Two saved drafts, side by side."""

from typing import Any

from django import forms
from django.http import HttpRequest

from calculations.reports.statistics import total_turnover
from calculations.reports.trial import Trial, overlap
from events.numbers import ZERO
from events.schemas.access import AUDITOR, COMMITTEE
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.pages import page
from events.toolkit.panels import Button, Diff, Figure, Form, Link, Page, Panel, Stat, Table
from events.toolkit.waiting import as_job
from governance.designs.drafts import Draft, design_numbered
from governance.designs.trials import try_each
from governance.pages.designer import results
from governance.pages.designer.desk import RETURN_TYPES, differences
from indices.models import Design

TITLE = "Compare drafts"


def _drafts() -> list[tuple[Any, str]]:
    kept = Design.objects.filter(is_discarded=False).values_list("id", "title")
    return [("", "Choose..."), *((id, f"{title} (draft {id})") for id, title in kept)]


class PairForm(LedgerForm):
    first = forms.TypedChoiceField(label="Compare", choices=_drafts, coerce=int)
    second = forms.TypedChoiceField(label="With", choices=_drafts, coerce=int)
    return_type = forms.ChoiceField(
        label="Return to show", choices=choices(RETURN_TYPES, "the first in the rules"), required=False
    )

    def clean(self) -> None:
        if "first" in self.cleaned_data and self.cleaned_data["first"] == self.cleaned_data.get("second"):
            self.add_error("second", "Choose another draft.")


def _constituents(names: list[str], trials: list[Trial]) -> Table:
    first, second = ({holding.security: holding for holding in trial.holdings} for trial in trials)

    def gap(id_: str) -> Any:
        return (second[id_].weight if id_ in second else ZERO) - (first[id_].weight if id_ in first else ZERO)

    either = first | second
    rows = [
        (
            results.holding_link(either[id_]),
            either[id_].name,
            *(results.share(own[id_].weight) if id_ in own else "" for own in (first, second)),
            results.share(gap(id_))._replace(signed=True),
        )
        for id_ in sorted(either, key=lambda id_: (-abs(gap(id_)), id_))[: results.MOST_HOLDINGS]
    ]
    note = f"The {len(rows):,} largest differences, at each draft's last close."
    return Table("Constituents", ("Security", "Name", *names, "Difference"), rows, note=note, half=True)


def _side_by_side(names: list[str], trials: list[Trial], return_type: str) -> Page:
    own = trials[0].line(return_type)
    lines = own, next((one for one in trials[1].lines if one.series == own.series), trials[1].line(return_type))
    more = [
        ("Turnover since its first day", *(results.share(total_turnover(trial.trades)) for trial in trials)),
        ("Turnover a year", *map(results.yearly_turnover, trials)),
        ("Constituents", *(Figure(f"{len(trial.holdings):,}") for trial in trials)),
    ]
    levels = {f"{name}, {line.series}": line.levels for name, line in zip(names, lines, strict=True)}
    first, second = ({holding.security for holding in trial.holdings} for trial in trials)
    stats = [
        Stat("Overlap by weight", results.share(overlap(*trials))),
        Stat("In both", f"{len(first & second):,}"),
        Stat(f"Only in {names[0]}", f"{len(first - second):,}"),
        Stat(f"Only in {names[1]}", f"{len(second - first):,}"),
    ]
    unlike = [] if lines[0].series == lines[1].series else ["They have different currencies or return types."]
    return Page(TITLE, [*results.performance(levels, more), _constituents(names, trials)], stats=stats, warnings=unlike)


@page(COMMITTEE, AUDITOR)
def comparison_page(request: HttpRequest) -> Page:
    form = PairForm(request.GET if "second" in request.GET else None, initial=request.GET.dict())
    choosing: Panel = Form("", form, [Button("Compare", "")], "get")
    links = [Link.to("All drafts", "designs")]
    if not form.is_valid():
        return Page(TITLE, [choosing], "Each of two saved drafts is back-tested on the recorded facts.", links=links)
    designs = [design_numbered(form.cleaned_data[name]) for name in ("first", "second")]
    pair = as_job(request, "Comparing drafts", try_each, [Draft.of(design) for design in designs])
    names = [tested.draft.title for tested in pair]
    if names[0] == names[1]:
        names = [f"{name} (draft {design.id})" for name, design in zip(names, designs, strict=True)]
    trials, warnings = [], []
    for name, design, tested in zip(names, designs, pair, strict=True):
        links.append(Link.to(f"Open {name[:30]}", "design", design.id))
        if tested.draft[:3] != Draft.of(design)[:3]:
            warnings.append(f"{name} has been saved again since this comparison. Compare them again.")
        if tested.trial and tested.trial.lines:
            trials.append(tested.trial)
        else:
            why = " ".join(tested.problems) or (tested.trial and tested.trial.needs.failure)
            warnings.append(f"{name} cannot be back-tested. {why}")
    shown = _side_by_side(names, trials, form.cleaned_data["return_type"]) if len(trials) == 2 else Page(TITLE, [])
    diff = Diff("Rules", differences(pair[0].draft, pair[1].draft, *names) or ["They are the same."])
    return Page(TITLE, [choosing, diff, *shown.panels], "", shown.stats, links, [*warnings, *shown.warnings])
