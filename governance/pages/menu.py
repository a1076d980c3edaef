from typing import Any

from django.http import HttpRequest
from django.urls import reverse

from events.access import role_of
from events.schemas.access import STAFF
from events.web.pages import LOG_READERS

SECTIONS = {
    "": [("Indices", "monitoring", "admin:indices_index_changelist", STAFF)],
    "Audit": [("Event log", "receipt_long", "events", LOG_READERS)],
}


def menu(request: HttpRequest) -> list[dict[str, Any]]:
    role = role_of(request.user)
    sections: list[dict[str, Any]] = [
        {
            "title": title,
            "items": [
                {"title": text, "icon": icon, "link": reverse(name)}
                for text, icon, name, roles in items
                if role in roles
            ],
        }
        for title, items in SECTIONS.items()
    ]
    return [section for section in sections if section["items"]]
