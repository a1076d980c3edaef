"""Pages for auditors. None of them records anything."""

import datetime as dt

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase

from events import log
from events.archive import whole_file
from events.jobs.running import own_file
from events.models import Event
from events.pages.log import EventList
from events.schemas.chain import Anchor
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import LOG_READERS, event_links, page
from events.toolkit.panels import Badge, Button, Form, Link, Page, Pairs
from events.toolkit.waiting import as_job, download_job
from governance.audit.listings import judgments, unreviewed
from governance.audit.packs import verifier
from governance.audit.packs.making import evidence_lines
from governance.audit.verify import verify
from governance.pages.entry import CellField, index_field


class JudgmentList(EventList):
    title = "Uses of judgment"
    explanation = "Member changes, treatments, exceptions, overrides, incidents, released holds and settled cases."
    empty = "Nobody has used judgment yet. The event log has everything else."

    def listed(self) -> QuerySet[Event]:
        return judgments()


class UnreviewedList(EventList):
    title = "Unreviewed entries"
    explanation = "Facts that no second person approved: everything recorded from the shell, and uploaded market data."
    empty = "A second person has approved every fact. The event log has them."

    def listed(self) -> QuerySet[Event]:
        return unreviewed()


class VerifyForm(LedgerForm):
    anchor = CellField("text", label="An earlier head", required=False)


class EvidenceForm(LedgerForm):
    index = index_field()
    since = DateField(label="From", required=False)
    until = DateField(label="To", required=False)


def _write_pack(code: str, since: dt.date | None, until: dt.date | None) -> None:
    with whole_file(own_file()) as file:
        file.writelines(evidence_lines(code, since, until))


@page(*LOG_READERS)
def verifier_file(request: HttpRequest) -> HttpResponseBase:
    return verifier.download()


@page(*LOG_READERS)
def assurance_page(request: HttpRequest) -> Page | HttpResponseBase:
    asked, result = request.GET.get("do"), None
    check, pack = (
        VerifyForm(request.GET if asked == "verify" else None),
        EvidenceForm(request.GET if asked == "pack" else None),
    )
    if check.is_valid():
        with check.showing_refusals():
            anchors = [Anchor.parse(text) for text in [check.cleaned_data["anchor"]] if text]
            found = as_job(request, "Verify the log", verify, anchors)
            counts = f"{found.head.position:,} events, {found.publications:,} publications and {found.levels:,} levels"
            result = Pairs(
                "Result",
                [
                    ("Verified", Badge("The log is whole", "good")),
                    ("Checked", counts),
                    ("Original files", found.originals),
                    ("Signed heads", found.signed_heads),
                    ("Keys with no endorsement", event_links(request, found.unendorsed_keys) or "None"),
                    ("Head", found.head),
                ],
            )
    if pack.is_valid():
        with pack.showing_refusals():
            code, since, until = (pack.cleaned_data[name] for name in ("index", "since", "until"))
            title, name = f"Evidence pack of {code}", f"{code}-evidence.jsonl"
            return download_job(request, title, name, _write_pack, code, since, until)
    return Page(
        "Verify and evidence",
        [
            result,
            Form(
                "Verify the log",
                check,
                [Button("Verify", value="verify")],
                "get",
                note=f"Checks every hash and signature, and replays every publication. The head is now {log.head()}",
            ),
            Form(
                "Evidence pack",
                pack,
                [Button("Download", value="pack")],
                "get",
                note="An outsider can replay it with no database, and work out its price levels with the verifier.",
                links=[Link.to(f"Download {verifier.NAME}", "verifier")],
            ),
        ],
    )
