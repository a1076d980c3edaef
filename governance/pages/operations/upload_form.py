"""How an upload is to be read, as a form, and the reader's messages in that form's words."""

import re
from typing import Any

from django import forms

from events.errors import Refusal
from events.reading.feeds import FEED_NAME
from events.reading.first_rows import FirstRows
from events.reading.kinds import FILE_KINDS, names_of
from events.reading.options import ReadOptions
from events.schemas.feeds import Feed
from events.tables import facts
from events.toolkit.forms import LedgerForm, choices, long_text
from events.words import spoken
from governance.proposals.uploads import NewFeed, Upload

_MEANING = "meaning:"  # and a heading
_NOT = "-"  # and a column that the file is not to be read as having


class OptionsForm(LedgerForm):
    feed = forms.ChoiceField(required=False)
    kind = forms.ChoiceField(choices=choices(FILE_KINDS, "from the columns"), required=False)
    security = forms.CharField(required=False, help_text="If the file does not say.")
    source = forms.CharField(label="FX source", required=False)
    base = forms.CharField(label="FX base", required=False, help_text="For a column per currency.")
    date_order = forms.ChoiceField(
        choices=[("", "from the dates"), ("dmy", "day first"), ("mdy", "month first")], required=False
    )
    decimal = forms.ChoiceField(
        label="Decimal mark", choices=choices(("point", "comma"), "from the numbers"), required=False
    )
    encoding = forms.CharField(required=False, help_text="Such as cp1250.")
    set = long_text("Constants", 2, required=False, help_text="For columns that it lacks, one a line: currency=USD")
    where = long_text("Conditions", 2, required=False, help_text="Rows to read, one a line: SERIES=EQ,BE or Date!=")
    scale = long_text("Scales", 2, required=False, help_text="Columns to multiply, one a line: rate=0.01")
    skip_unknown = forms.BooleanField(label="Skip unknown securities", required=False)
    may_be_empty = forms.BooleanField(label="May be empty", required=False)
    correct = forms.BooleanField(label="Correct recorded facts", required=False)
    feed_name = forms.RegexField(
        FEED_NAME,
        label="Save as a feed",
        required=False,
        help_text="A name for these choices. A second person approves it.",
        error_messages={"invalid": "Use up to 60 letters, digits, points and hyphens."},
    )
    feed_files = forms.CharField(label="The feed's files", required=False, help_text="Such as closes_*.csv.")
    reason = long_text("Reason", 2, required=False, help_text="Needed for a correction.")

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        names = sorted(feed.name for feed in facts.recorded(Feed))
        self.fields["feed"] = forms.ChoiceField(
            choices=[("", "by the file's name"), *zip(names, names, strict=True)], required=False
        )

    def _columns(self) -> list[str]:
        """The headings are known only once the file is read, so these fields are taken from what was sent."""
        chosen = {name.removeprefix(_MEANING): self.data[name] for name in self.data if name.startswith(_MEANING)}
        meant: dict[str, str] = {}
        for heading, column in chosen.items():
            if column and not column.startswith(_NOT) and meant.setdefault(column, heading) != heading:
                raise Refusal(f"{meant[column]} and {heading} cannot both mean {spoken(column)}.")
        unread = {column.removeprefix(_NOT): "" for column in chosen.values() if column.startswith(_NOT)}
        return [f"{column}={heading}" for column, heading in (unread | meant).items()]

    def upload(self, stash: str) -> Upload:
        given = self.cleaned_data
        lines = {name: list(filter(str.strip, given[name].splitlines())) for name in ("set", "where", "scale")}
        options = ReadOptions.among(given | lines | {"column": self._columns()})
        feed = NewFeed(given["feed_name"], given["feed_files"]) if given["feed_name"] else None
        return Upload(stash, options, given["correct"], feed)

    def ask_for_meanings(self, top: FirstRows | None, refusal: str) -> None:
        """A field for each heading, before the others."""
        sent = [name.removeprefix(_MEANING) for name in self.data if name.startswith(_MEANING)]
        headings = [text for text in (top.headings if top else sent) if text]
        kind = self.data.get("kind") or (top.kind if top else "")
        kinds = [kind] if kind in FILE_KINDS else FILE_KINDS
        columns = sorted({name for one in kinds for name in names_of(one)})
        doubted = dict(re.findall(r"the column (.+) is unknown\. Did you mean (\w+)\?", refusal))
        for text in headings:
            chosen, read_as = self.data.get(_MEANING + text, ""), top.meanings.get(text) if top else None
            usual = f"automatic: {spoken(read_as)}" if read_as and not chosen else "automatic"
            offered = dict([("", usual), *choices(columns)])
            if refused := chosen.removeprefix(_NOT) or read_as or doubted.get(text):
                offered |= {refused: spoken(refused), _NOT + refused: f"not {spoken(refused)}"}
            self.fields[_MEANING + text] = forms.ChoiceField(
                label=f"{text} means", choices=list(offered.items()), required=False
            )
        self.order_fields(["feed", "kind", *(_MEANING + text for text in headings)])


_FIELDS = {
    name.replace("_", "-"): field.label or name.replace("_", " ").capitalize()
    for name, field in OptionsForm.base_fields.items()
}
_PHRASES = (
    (r"If so, pass --column .*; if not, --column (\w+)=", r"Under that column's name, choose '\1' or 'not \1'."),
    (r"(?:pass )?--column (\w+)=HEADING", r"choose the column that means \1"),
    (r"name them with --column", "choose what each column means"),
    (r"(?:pass )?--set (\w+)=VALUE", r"give \1=VALUE under 'Constants'"),
    (r"pass --scale (\S+\d)", r"give \1 under 'Scales'"),
    (r"pass --decimal point or --decimal comma", "choose the 'Decimal mark'"),
    (r"pass --decimal comma", "choose comma as the 'Decimal mark'"),
    (r"pass --date-order dmy or --date-order mdy", "choose the 'Date order'"),
    (r"with --kind (\w+)", r"with \1 as its 'Kind'"),
    (r"record with --correct and --reason", "tick --correct and give a --reason"),
    (r"pass (--skip-unknown|--may-be-empty)", r"tick \1"),
    (r"(?:pass |(?<=or ))(--kind|--feed)", r"choose the \1"),
    (r"pass (--[a-z]+)(?: ID)?", r"fill in \1"),
    (r"--column", "The choice"),
)


def in_the_forms_words(message: str) -> str:
    """`pass --skip-unknown` becomes `tick 'Skip unknown securities'`."""
    for flags, words in _PHRASES:
        message = re.sub(flags, words, message)
    return re.sub(r"--([a-z][a-z-]+)", lambda flag: f"'{_FIELDS[flag[1]]}'" if flag[1] in _FIELDS else flag[0], message)
