from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.toolkit.pages import ADMINISTRATOR, LOG_READERS, roles_of

SECTIONS: dict[str, list[tuple[str, str, str, tuple[str, ...]]]] = {
    "": [
        ("Today", "today", "admin:index", (*STAFF, ADMINISTRATOR)),
        ("Indices", "monitoring", "indices", STAFF),
        ("Securities", "apartment", "securities", STAFF),
        ("Proposals", "how_to_vote", "proposals", STAFF),
        ("Announcements", "campaign", "announcements", STAFF),
    ],
    "Operations": [
        ("Checklist", "checklist", "checklist", STAFF),
        ("Daily close", "schedule", "closes", STAFF),
        ("Corporate actions", "call_split", "actions", STAFF),
        ("Pushes to clients", "outbox", "pushes", (*STAFF, ADMINISTRATOR)),
        ("Enter data", "edit_square", "entries", (OPERATIONS,)),
        ("Upload files", "upload_file", "upload", (OPERATIONS,)),
    ],
    "Committee": [
        ("Make a proposal", "edit_note", "decisions", (COMMITTEE,)),
        ("Design an index", "architecture", "designs", LOG_READERS),
        ("Meetings and cases", "groups", "matters", LOG_READERS),
        ("Conflicts of interest", "front_hand", "conflicts", LOG_READERS),
    ],
    "Audit": [
        ("Event log", "receipt_long", "events", LOG_READERS),
        ("Uses of judgment", "balance", "judgments", LOG_READERS),
        ("Unreviewed entries", "rule", "unreviewed", LOG_READERS),
        ("Verify and evidence", "verified", "assurance", LOG_READERS),
    ],
    "Administration": [
        ("Accounts", "manage_accounts", "accounts", (ADMINISTRATOR,)),
        ("Invitations", "person_add", "invitations", (ADMINISTRATOR,)),
        ("Quorum", "how_to_reg", "quorum", (*STAFF, ADMINISTRATOR)),
        ("Signing keys", "key", "signing_keys", (*STAFF, ADMINISTRATOR)),
        ("My account", "account_circle", "my_account", (*STAFF, ADMINISTRATOR)),
    ],
}


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    own, sections = roles_of(request), list[dict[str, Any]]()
    for heading, entries in SECTIONS.items():
        links = [(title, icon, reverse(name)) for title, icon, name, roles in entries if own & set(roles)]
        # Unfold would mark "Today" on every page, since every address starts with its own.
        items = [
            {
                "title": title,
                "icon": icon,
                "link": url,
                "active": request.path == url or (icon != "today" and request.path.startswith(url)),
            }
            for title, icon, url in links
        ]
        if items:
            sections.append({"title": heading, "items": items})
    return sections
