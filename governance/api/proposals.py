from dataclasses import asdict
from typing import Any, ClassVar

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from events.errors import NotAllowed, NotFound
from events.models import Event
from events.reading.kinds import FILE_KINDS
from events.reading.options import REPEATED, ReadOptions
from events.schemas.access import COMMITTEE, OPERATIONS, STAFF
from events.schemas.payloads import decode
from events.storage.bulk import chunks
from events.tables.grants import role_of
from events.toolkit.pages import origin_of
from events.toolkit.routes import Item, ListQuery, Route, Shape, described
from governance import voting
from governance.models import Proposal, Vote
from governance.proposals import register, uploads
from governance.proposals.two_people import needs_approval


class CastVote(Shape):
    voter = serializers.CharField()
    choice = serializers.CharField()
    reason = serializers.CharField(allow_blank=True)


class ProposalShape(Shape):
    id = serializers.IntegerField()
    kind = serializers.CharField()
    index = serializers.CharField(allow_null=True)
    title = serializers.CharField()
    status = serializers.ChoiceField(["open", "decided", "withdrawn", "lapsed"])
    outcome = serializers.CharField(allow_null=True)
    choices = serializers.ListField(child=serializers.CharField())
    suggested = serializers.CharField(allow_null=True)
    quorum = serializers.IntegerField()
    group = serializers.CharField(allow_null=True, help_text="The same for the cases, or holds, of one correction.")
    revision = serializers.IntegerField(help_text="Changes when the impact does. Send it with a vote.")
    impact = serializers.JSONField()
    proposer = serializers.CharField(allow_null=True)
    reason = serializers.CharField(allow_null=True, allow_blank=True)
    votes = CastVote(many=True, help_text="Those that count. Operations do not see the committee's.")


class ProposalQuery(ListQuery):
    status = serializers.ChoiceField(["open", "decided", "withdrawn", "lapsed"], required=False)
    kind = serializers.CharField(required=False)
    index = serializers.CharField(required=False)


class Ballot(Shape):
    choice = serializers.ChoiceField(["approve", "reject", "restate", "let_stand", "splice", "rerun", "release"])
    for_related = serializers.BooleanField(
        required=False, help_text="Also decide the cases of the same `group`, and of the indices built on theirs."
    )
    reason = serializers.CharField(required=False, allow_blank=True, max_length=10_000)
    revision = serializers.IntegerField(required=False, help_text="The revision that you looked at.")


def _described(user: Any, proposals: list[Proposal]) -> list[Item]:
    impacts, votes = dict[int, Any](), dict[int, list[Item]]()
    for revisions in chunks(proposal.revision for proposal in proposals):
        impacts |= {
            event.position: decode(event.entry()).impact for event in Event.objects.filter(position__in=revisions)
        }
    for ids in chunks(proposal.id for proposal in proposals):
        for cast in Vote.objects.filter(proposal__in=ids, set_aside_by=None).order_by("id"):
            votes.setdefault(cast.revision, []).append(
                {"voter": cast.voter, "choice": cast.choice, "reason": cast.reason}
            )

    def discussion(one: Proposal) -> Item:
        if register.sees_discussion(user, one):
            return {"proposer": one.proposer, "reason": one.reason, "votes": votes.get(one.revision, [])}
        return {"proposer": None, "reason": None, "votes": []}

    return [
        {name: getattr(one, name) for name in ("id", "kind", "title", "status", "choices", "quorum", "revision")}
        | {name: getattr(one, name) or None for name in ("index", "outcome", "suggested", "group")}
        | {"impact": asdict(impacts[one.revision])}
        | discussion(one)
        for one in proposals
    ]


class Proposals(Route):
    roles = STAFF

    @described("proposals", [ProposalShape], ProposalQuery)
    def get(self, request: Request) -> HttpResponseBase:
        """Proposals, restatement cases (kind `restatement`) and held days (kind `hold`), oldest first."""
        query = self.checked(ProposalQuery)
        found = register.visible_to(request.user).filter(
            **{key: query[key] for key in ("status", "kind", "index") if key in query}
        )
        return self.listing(ProposalShape, query, found, ["id"], lambda page: _described(request.user, page))


class OneProposal(Route):
    roles = STAFF

    @described("proposal", ProposalShape)
    def get(self, request: Request, id: int) -> Response:
        for proposal in register.visible_to(request.user).filter(id=id):
            return Response(_described(request.user, [proposal])[0])
        raise NotFound(f"There is no proposal {id}.")


class Votes(Route):
    roles = (COMMITTEE, OPERATIONS)

    @described("vote", {201: ProposalShape}, request=Ballot)
    def post(self, request: Request, id: int) -> Response:
        """409 means that the proposal is closed, that you have voted, or that its facts changed: read it again.

        403 means that you have no vote on it: by your role, as its proposer, or by a conflict of interest.
        """
        proposal, role = register.visible_to(request.user).filter(id=id).first(), role_of(request.user)
        if proposal is None:
            # The same for a committee matter and for no proposal at all, so that operations cannot tell which.
            raise (
                NotAllowed("Your role has no vote on this.")
                if role == OPERATIONS
                else NotFound(f"There is no proposal {id}.")
            )
        ballot = self.checked(Ballot, request.data)
        origin = origin_of(request, ballot.get("reason", ""), "api")
        voting.vote(proposal, ballot["choice"], role, origin, ballot.get("revision"), ballot.get("for_related", False))
        return Response(_described(request.user, [proposal])[0], 201)


class Upload(Shape):
    file = serializers.FileField(max_length=255)
    kind = serializers.ChoiceField(list(FILE_KINDS), required=False)
    security = serializers.CharField(required=False)
    base = serializers.CharField(required=False)
    date_order = serializers.ChoiceField(["dmy", "mdy"], required=False)
    decimal = serializers.ChoiceField([".", ",", "point", "dot", "comma"], required=False)
    encoding = serializers.CharField(required=False)
    skip_unknown = serializers.BooleanField(required=False)
    may_be_empty = serializers.BooleanField(required=False)
    column = serializers.ListField(child=serializers.CharField(), required=False, help_text="Such as close=PRC.")
    set = serializers.ListField(child=serializers.CharField(), required=False, help_text="Such as currency=USD.")
    where = serializers.ListField(child=serializers.CharField(), required=False, help_text="Such as SERIES=EQ.")
    scale = serializers.ListField(child=serializers.CharField(), required=False, help_text="Such as rate=0.01.")
    feed = serializers.CharField(required=False)
    correct = serializers.BooleanField(required=False)
    reason = serializers.CharField(required=False, allow_blank=True, max_length=10_000)
    dry_run = serializers.BooleanField(required=False)
    keywords: ClassVar = {"source": lambda: serializers.CharField(required=False)}


class Imported(Shape):
    status = serializers.ChoiceField(["recorded", "proposed", "would_record", "would_propose"])
    proposal = serializers.IntegerField(allow_null=True)
    counts = serializers.DictField(child=serializers.DictField(child=serializers.IntegerField()))
    notes = serializers.ListField(child=serializers.CharField(), help_text="How each file was read.")
    warnings = serializers.ListField(child=serializers.CharField())


class Imports(Route):
    roles, parser_classes = (OPERATIONS,), (MultiPartParser,)

    @described("import", {200: Imported, 201: Imported, 202: Imported}, request=Upload)
    def post(self, request: Request) -> Response:
        """Market data is recorded (201). What needs a second person becomes a proposal (202). A dry run is 200."""
        given = {
            name.replace("-", "_"): value
            for name, value in (*request.query_params.items(), *request.POST.items(), *request.FILES.items())
        }
        given |= {name: [*request.query_params.getlist(name), *request.POST.getlist(name)] for name in REPEATED}
        options = self.checked(Upload, given)
        reading = ReadOptions.among(options)
        stash = uploads.stash((file.name or "", file.chunks()) for file in request.FILES.getlist("file"))
        try:
            change = uploads.read_stash(stash, reading, options.get("correct", False))
        finally:
            uploads.discard(stash)
        if options.get("dry_run"):
            plan, proposal = change.plan(), None
            plan.problems.refuse_any()
            status, code = "would_propose" if needs_approval(plan) else "would_record", 200
        else:
            plan, proposal = uploads.take_in(change, origin_of(request, options.get("reason", ""), "api"))
            status, code = ("proposed", 202) if proposal else ("recorded", 201)
        counts = {kind: dict(+outcomes) for kind, outcomes in plan.counts.items() if outcomes.total()}
        result = {"status": status, "proposal": proposal.id if proposal else None, "counts": counts}
        return Response(result | {"notes": change.batch.notes, "warnings": plan.warnings}, code)
