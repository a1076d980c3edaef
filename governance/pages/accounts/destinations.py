"""Where a client's files and webhooks are pushed. Only an administrator says."""

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import NotFound, Refusal
from events.schemas.access import CLIENT
from events.schemas.fetching import PUSH_PREFIX
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import ADMINISTRATOR, origin_of, page
from events.toolkit.panels import Button, Form, Link, Page, Table
from governance.models import Destination
from governance.pages.accounts.tokens import buttons_panel
from governance.push.destinations import EXAMPLES, KEYS, OPTIONAL, remove_destination, set_destination

_KINDS = {"sftp": "SFTP server", "s3": "S3 bucket", "webhook": "Webhook"}
_FIELDS = {
    "url": ("Address", ""),
    "host_key": ("Host key", "The server's public key, such as ssh-ed25519 AAAA… Ask the client for it."),
    "user": ("User", ""),
    "password_env": ("Variable with the password", "This or the next."),
    "key_file_env": ("Variable with the path of a private key", ""),
    "endpoint": ("Endpoint", "For a store other than Amazon's."),
    "region": ("Region", ""),
    "access_key_env": ("Variable with the access key", ""),
    "secret_key_env": ("Variable with the secret key", ""),
    "secret_env": ("Variable with the signing secret", "The secret is whsec_ and then 32 random bytes in base64."),
}
_NO_SECRETS = (
    f"Type no secret here. Name a variable of the scheduler's environment that starts with {PUSH_PREFIX}. "
    "The change is recorded in the log, and the client is told by e-mail."
)


def destinations_table(user: User) -> Table | None:
    urls = dict(Destination.objects.filter(client=user.username).values_list("kind", "url"))
    rows = [
        (name, urls.get(kind, "none"), Link.to("Change" if kind in urls else "Set", "destination", user.pk, kind))
        for kind, name in _KINDS.items()
    ]
    links = [Link.to("What was pushed", "pushes", client=user.username)] if urls else []
    return Table("Push", ("Destination", "Address", ""), rows, links=links) if urls or role_of(user) == CLIENT else None


def _form(request: HttpRequest, kind: str, old: Destination | None) -> LedgerForm:
    given = request.POST if request.POST.get("do") == "save" else None
    form = LedgerForm(given, initial={"url": old.url, **old.keys} if old else {})
    for key in KEYS[kind]:
        label, hint = _FIELDS[key]
        form.fields[key] = forms.CharField(label=label, help_text=hint, required=key not in OPTIONAL, max_length=2000)
    form.fields["url"].help_text = f"Such as {EXAMPLES[kind]}"
    form.fields["reason"] = forms.CharField(max_length=1000, required=False)
    return form


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def destination_page(request: HttpRequest, id: int, kind: str) -> Page | HttpResponseBase:
    user = User.objects.filter(pk=min(id, 2**31 - 1)).first()
    if user is None or kind not in KEYS:
        raise NotFound("There is no such page.")
    if request.POST.get("do") == "remove":
        try:
            remove_destination(user, kind, origin_of(request))
            messages.success(request, "Removed.")
        except Refusal as refusal:
            messages.error(request, str(refusal))
        return redirect("account", id)
    old = Destination.objects.filter(client=user.username, kind=kind).first()
    form = _form(request, kind, old)
    if form.is_valid():
        with form.showing_refusals():
            set_destination(user, kind, form.cleaned_data, origin_of(request, form.cleaned_data["reason"]))
            messages.success(request, "Saved.")
            return redirect("account", id)
    panels = [
        Form(_KINDS[kind], form, [Button("Save", value="save")], note=_NO_SECRETS),
        buttons_panel("Stop pushing", [("Remove", "remove")], "What still waits is dropped.") if old else None,
    ]
    return Page(f"Push to {user.username}", panels, links=[Link.to("The account", "account", id)])
