"""The public keys that sign publications."""

from django.http import HttpRequest

from events.signing import record
from events.toolkit.panels import Badge, Code, Page, Pairs, Panel, Text
from governance.pages.site.frame import site_page

ABOUT = (
    "Each publication is signed with Ed25519. The signed head in each day's manifest fixes the whole record up to "
    "that publication: keep your manifests, and any later rewriting of the record can be shown."
)


def key_panels() -> list[Panel]:
    """Newest first."""
    panels: list[Panel] = []
    for one in reversed(record.keys()):
        items = [
            ("Public key", Code(one.key)),
            ("In use from", one.introduced_at),
            ("Endorsement", Badge(one.standing, "warn" if one.is_unendorsed else "good")),
        ]
        note = "Confirm this key with the administrator before you trust it." if one.is_unendorsed else ""
        panels.append(Pairs(f"Former key {one.key[:8]}" if panels else "Current key", items, note=note))
    return panels or [Text("", "There is no key yet. The next publication makes one.")]


@site_page(public=True)
def keys_page(request: HttpRequest) -> Page:
    return Page("Signing keys", [Text("", ABOUT), *key_panels()])
