"""Public keys, signed heads and anchors. A head says how long the log is, and nothing of what is in it."""

from dataclasses import asdict

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events import log
from events.errors import NotFound
from events.schemas.chain import Anchor
from events.signing import record
from events.toolkit.routes import Item, ListQuery, Route, Shape, described


class SignedHead(Shape):
    position = serializers.IntegerField()
    hash = serializers.CharField()
    key = serializers.CharField(help_text="The Ed25519 public key, in hex.")
    signature = serializers.CharField(help_text="In hex, of the text `indexledger head POSITION:HASH`.")


class SigningKey(Shape):
    key = serializers.CharField(help_text="The Ed25519 public key, in hex.")
    position = serializers.IntegerField(help_text="The event that introduced it.")
    introduced_at = serializers.DateTimeField()
    previous = serializers.CharField(allow_null=True, help_text="The key that it replaced.")
    endorsement = serializers.CharField(
        allow_null=True, help_text="The previous key's signature, in hex, of the text `indexledger key KEY`."
    )
    unendorsed = serializers.BooleanField(help_text="It replaced a key that did not endorse it.")
    current = serializers.BooleanField()


class AnchorAnswer(Shape):
    position = serializers.IntegerField()
    hash = serializers.CharField()
    in_log = serializers.BooleanField(help_text="False if the log has another hash there, or ends before it.")


def _key(one: record.PublicKey, is_current: bool) -> Item:
    return {
        "key": one.key,
        "position": one.position,
        "introduced_at": one.introduced_at.isoformat(),
        "previous": one.previous or None,
        "endorsement": one.endorsement or None,
        "unendorsed": one.is_unendorsed,
        "current": is_current,
    }


class Keys(Route):
    authentication_classes = permission_classes = ()

    @described("keys", [SigningKey], ListQuery, auth=[])
    def get(self, request: Request) -> HttpResponseBase:
        """Every public key that has signed this log, oldest first. It needs no token."""
        known = record.keys()
        return self.short_listing(SigningKey, self.checked(ListQuery), [_key(one, one == known[-1]) for one in known])


class LatestHead(Route):
    @described("latest_head", SignedHead)
    def get(self, request: Request) -> Response:
        """The newest signed head. Keep it: it is an anchor for everything published so far."""
        if signed := record.newest_head():
            return Response(asdict(signed))
        raise NotFound("Nothing is signed yet. The next publication will be.")


class OneAnchor(Route):
    @described("anchor", AnchorAnswer)
    def get(self, request: Request, anchor: str) -> Response:
        """Whether the log still passes through an anchor, given as POSITION:HASH."""
        held = Anchor.parse(anchor)
        return Response(asdict(held) | {"in_log": log.passes_through(held)})
