"""Telling a client of a publication, restatement or notice, signed as in Standard Webhooks."""

import base64
import hmac
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from django.utils import timezone

from events.errors import Refusal
from events.models import Event
from events.schemas.payloads import decode
from governance.feeds import servers
from governance.models import Announcement, Push
from governance.push.destinations import Target
from indices.schemas import LevelsPublished

_SHORTEST_KEY = 24


def _key(variable: str | None) -> bytes:
    text = str(servers.secret(variable)).strip().removeprefix("whsec_")
    try:
        key = base64.b64decode(text, validate=True)
    except ValueError:
        key = b""
    if len(key) < _SHORTEST_KEY:
        raise Refusal(f"{variable} must be whsec_ and then the base64 of at least {_SHORTEST_KEY} random bytes.")
    return key


def signature(key: bytes, id: str, timestamp: str, body: bytes) -> str:
    return "v1," + base64.b64encode(hmac.digest(key, f"{id}.{timestamp}.".encode() + body, "sha256")).decode()


def _body(event: Event) -> bytes:
    """It holds no level: one that is retried might arrive after its restatement."""
    payload = decode(event.entry())
    data: dict[str, Any] = {"index": payload.index, "position": event.position}
    if isinstance(payload, LevelsPublished):
        kind, days = "levels.restated" if payload.restates else "levels.published", payload.dates + payload.withdrawn
        data |= {"from": min(days), "to": max(days)}
    else:
        kind, notice = "announcement.released", Announcement.objects.get(id=payload.announcement)
        data |= {name: getattr(notice, name) for name in ("id", "kind", "title", "effective")}
    return json.dumps({"type": kind, "timestamp": event.recorded_at.isoformat(), "data": data}, default=str).encode()


async def _post(url: str, headers: dict[str, str], body: bytes) -> int:
    import aiohttp

    async with (
        aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(total=servers.SILENT_SECONDS)) as session,
        session.post(url, data=body, headers=headers, allow_redirects=False) as response,
    ):
        return response.status


@contextmanager
def to_webhook(target: Target) -> Iterator[Callable[[Push], None]]:
    import asyncio

    key = _key(target.secret_env)

    def send(push: Push) -> None:
        event = Event.objects.get(position=int(push.item))
        id, timestamp, body = f"msg_{event.hash[:32]}", str(int(timezone.now().timestamp())), _body(event)
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "indexledger",
            "webhook-id": id,
            "webhook-timestamp": timestamp,
            "webhook-signature": signature(key, id, timestamp, body),
        }
        status = asyncio.run(_post(target.url, headers, body))
        if 300 <= status < 400:
            raise Refusal(
                f"The server answered {status}, and no redirect is followed. Set the address that it leads to."
            )
        if not 200 <= status < 300:
            raise Refusal(f"The server answered {status}.")

    yield send
