"""A client's evidence pack, and the verifier that checks it."""

import datetime as dt

from django.http import HttpRequest, HttpResponseBase

from events.archive import whole_file
from events.errors import NotAllowed
from events.jobs.running import own_file
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.panels import Button, Form, Link, Page, Text
from events.toolkit.waiting import download_job
from governance.audit.packs import for_clients, verifier
from governance.pages.site.frame import NOT_PUBLISHED, index_page, site_page
from indices.models import Index

_CONTENTS = (
    "The published levels, their signatures and, for an equity index, the holdings, closes, FX and divisor behind "
    f"each price level. It covers at most {for_clients.MOST_DAYS} days: by default, the last {for_clients.USUAL_DAYS}."
)


class PackForm(LedgerForm):
    since = DateField(label="From", required=False)
    until = DateField(label="To", required=False)


def _write_pack(code: str, since: dt.date | None, until: dt.date | None) -> None:
    with whole_file(own_file()) as file:
        file.writelines(for_clients.client_pack_lines(code, since, until))


@index_page(posting=True)  # to start a stalled job again
def proof_page(request: HttpRequest, index: Index) -> Page | HttpResponseBase:
    try:
        for_clients.check_allowed(request.user)
    except NotAllowed as refusal:
        return Page("Proof", [Text("", str(refusal))], status=403)
    if index.published_through is None:
        return Page("Proof", [NOT_PUBLISHED])
    form, name = PackForm(request.GET if request.GET.get("do") == "pack" else None), f"{index.code}-evidence.jsonl"
    if form.is_valid():
        with form.showing_refusals():
            period = form.cleaned_data["since"], form.cleaned_data["until"]
            return download_job(request, f"Evidence pack of {index.code}", name, _write_pack, index.code, *period)
    usage = (
        "The verifier is one Python file, short enough to read, and needs only the cryptography package. "
        "Give it a pack, and the manifest that came with the files of the pack's last day:\n\n"
        f"python {verifier.NAME} {name} --manifest FILE"
    )
    panels = [
        Form("Evidence pack", form, [Button("Download", value="pack")], "get", note=_CONTENTS),
        Text("Checking a pack", usage, links=[Link.to(f"Download {verifier.NAME}", "site_verifier")]),
    ]
    return Page("Proof", panels)


@site_page()
def verifier_file(request: HttpRequest) -> HttpResponseBase:
    return verifier.download()
