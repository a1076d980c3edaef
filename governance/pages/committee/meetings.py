"""What only a meeting has: an agenda that links to its items, and who attended."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms

from events.models import Event, Instrument
from events.pages.telling import Told, tell
from events.schemas.access import COMMITTEE
from events.storage.bulk import chunks
from events.toolkit.forms import LedgerForm, long_text
from events.toolkit.panels import Button, Form, Link, Pairs, Panel, Text
from governance.accounts.standing import holders_of
from governance.committee import agenda, business
from governance.models import Matter, Proposal
from governance.schemas import MatterAttended
from indices.models import Index

_WORD = re.compile(r"(\w(?:[\w.&-]*\w)?)")
_PROPOSAL = re.compile(r"- (\d{1,18}): ")


@dataclass
class Agenda(Panel):
    template = "ledger/agenda.html"
    sections: Sequence[tuple[str, list[list[Any]]]]  # a heading or paragraph, and the items under it


def _item(line: str, heading: str, links: dict[str, Link], securities: set[str]) -> Iterator[Any]:
    for at, part in enumerate(_WORD.split(line.removeprefix("- "))):
        starts_an_action = at == 1 and heading == agenda.ACTIONS
        could_be_a_word = len(part) == 1 or part.isdigit()
        if part in securities and (starts_an_action or not (could_be_a_word or part in links)):
            yield Link.security(part)
        else:
            yield links.get(part, part)


def agenda_panel(text: str) -> Agenda:
    """An agenda is text that anybody may have edited, so its items are found by what they name."""
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    words = {word for line in lines if line.startswith("- ") for word in _WORD.findall(line)}
    indices = {code: Link.to(code, "index", code) for code in words & set(Index.objects.values_list("code", flat=True))}
    known = Instrument.objects.values_list("security", flat=True)
    securities = {security for some in chunks(words) for security in known.filter(security__in=some)}
    numbers = (int(found[1]) for line in lines if (found := _PROPOSAL.match(line)))
    proposals = {
        id for some in chunks(numbers) for id in Proposal.objects.filter(id__in=some).values_list("id", flat=True)
    }
    sections: list[tuple[str, list[list[Any]]]] = [("", [])]
    for line in lines:
        (heading, items), number = sections[-1], _PROPOSAL.match(line)
        if not line.startswith("- "):
            sections.append((line, []))
        elif number and heading == agenda.PROPOSALS and int(number[1]) in proposals:
            items.append([Link.to(line.removeprefix("- "), "proposal", int(number[1]))])
        else:
            items.append(list(_item(line, heading, indices, securities)))
    return Agenda("Agenda", sections)


class AttendanceForm(LedgerForm):
    members = forms.MultipleChoiceField(
        label="Members present",
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one member who attended."},
    )
    guests = long_text("Others present", 2, required=False, help_text="One name on each line.")

    def __init__(self, data: Any, matter: Matter) -> None:
        super().__init__(data, initial={"members": matter.members, "guests": "\n".join(matter.guests)})
        self.matter = matter
        names = {*holders_of(COMMITTEE).values_list("username", flat=True), *matter.members}
        self.fields["members"].choices = [(name, name) for name in sorted(names)]  # type: ignore[attr-defined]

    def attended(self) -> MatterAttended:
        guests = filter(None, map(str.strip, self.cleaned_data["guests"].splitlines()))
        return MatterAttended(self.matter.id, sorted(set(self.cleaned_data["members"])), list(dict.fromkeys(guests)))


def attendance_panel(matter: Matter, form: AttendanceForm, is_member: bool) -> Panel:
    if form.errors or (is_member and business.takes_attendance(matter)):
        note = f"Recorded: {', '.join([*matter.members, *matter.guests])}." if matter.members else "Not recorded yet."
        return Form("Attendance", form, [Button("Record attendance", value="attendance", primary=False)], note=note)
    if not matter.members:
        return Text("Attendance", "Not recorded yet.")
    present = [("Members present", ", ".join(matter.members)), ("Others present", ", ".join(matter.guests) or "None")]
    return Pairs("Attendance", present)


@tell.register
def _attended(payload: MatterAttended, event: Event) -> Told:
    title = Matter.objects.filter(id=payload.matter).values_list("title", flat=True).first()
    link = Link.to(f"Matter {payload.matter}", "matter", payload.matter)
    return Told(f"“{title}” is attended by {', '.join([*payload.members, *payload.guests])}", link)
