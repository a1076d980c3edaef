"""From typed rules to the change that would record them. Every line keeps its number, so that errors find it."""

import datetime as dt
import re

from django.utils import timezone

from events.errors import Refusal
from events.reading.batch import Batch, Given, Source
from events.reading.formats.documents import read_document
from governance.designs.drafts import Draft
from governance.designs.members import MEMBERS, first_members, member_rows, named_in
from governance.proposals.changes import Change
from indices.methodology.common import Methodology
from indices.methodology.equity import Equity
from indices.methodology.parsing import parse_methodology
from indices.models import Index
from indices.recording import methodology_given, starts_in_the_past

LABEL = "The methodology"


def with_key(text: str, key: str, value: object) -> str:
    """In place of the line that has the key, else at the end."""
    changed, count = re.subn(rf"(?m)^{key}:[^\r\n]*", lambda _: f"{key}: {value}", text, count=1)
    return changed if count else f"{text.rstrip()}\n{key}: {value}\n"


def launch(text: str, members: str = "", source: Source = Source()) -> Change:  # noqa: B008
    if starts_in_the_past(rules := parse_methodology(text, LABEL), timezone.now()):
        text = with_key(text, "launch_date", rules.times.day_at(timezone.now()))
    rows = [Given(row, place, source) for row, place in member_rows(rules, members)]
    return Change(Batch([methodology_given(text, LABEL, source), *rows]))


def new_version(text: str, effective: dt.date, source: Source = Source()) -> Change:  # noqa: B008
    return Change(Batch([methodology_given(with_key(text, "effective", effective), LABEL, source)]), corrects=True)


def changes_an_index(draft: Draft, rules: Methodology) -> bool:
    """Or else it launches one. A code that is taken by chance must not change somebody's index."""
    exists = Index.objects.filter(code=rules.code).exists()
    if exists and rules.code != draft.started_from:
        message = f"{rules.code} is an index already. Choose another code, or start from {rules.code} to change it"
        raise Refusal(read_document(draft.text, LABEL).complaint(("code",), message))
    return exists


def launch_warnings(rules: Methodology) -> list[str]:
    """A copy of an index has the original's launch date, which would pass its own back-test off as live history."""
    was_live = rules.launch_date and rules.launch_date < rules.times.day_at(timezone.now())
    if not was_live or Index.objects.filter(code=rules.code).exists():
        return []
    return [
        f"The launch date is {rules.launch_date}, so levels from then on will count as live, and not as back-tested. "
        f"Unless {rules.code} has been live since then, delete that line."
    ]


def change_of(draft: Draft, effective: dt.date | None = None, source: Source = Source()) -> Change:  # noqa: B008
    """`effective` is for a new version. To test one, any day to come will do."""
    rules = parse_methodology(draft.text, LABEL)
    if changes_an_index(draft, rules):
        if draft.members and named_in(draft.members) != named_in(first_members(rules)):
            raise Refusal(
                f"{MEMBERS}: a new version keeps the members of {rules.code}. Leave this empty, and propose "
                "additions and removals separately, or give the draft a code of its own."
            )
        soon = max(timezone.now().date(), rules.start) + dt.timedelta(1)
        return new_version(draft.text, effective or rules.effective or soon, source)
    needs_members = isinstance(rules, Equity) and (rules.committee or rules.is_supplied)
    if needs_members and not named_in(draft.members) and not first_members(rules):
        raise Refusal(f"{MEMBERS}: these rules do not choose the members. Name those of {rules.start}.")
    return launch(draft.text, draft.members, source)
