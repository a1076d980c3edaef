from django.utils import timezone
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.models import Progress
from calculations.reports.status import with_errors
from events.schemas.access import STAFF
from events.storage import failures
from events.toolkit.routes import Route, Shape, described, text
from governance.proposals.words import without_internal_names
from indices.models import Index


class CloseStatus(Shape):
    index = serializers.CharField()
    status = serializers.ChoiceField(Progress.Status.values)
    message = text(help_text="Why it went no further.")
    published_through = serializers.DateField(allow_null=True)


class BackgroundFailure(Shape):
    work = serializers.CharField()
    since = serializers.DateTimeField()
    cause = text()


class SystemStatus(Shape):
    indices = CloseStatus(many=True)
    failures = BackgroundFailure(many=True, help_text="Closes and other work whose last attempt raised an error.")


class Status(Route):
    roles = STAFF

    @described("status", SystemStatus)
    def get(self, request: Request) -> Response:
        """Where each index's close stands, and what is failing in the background."""
        now, progresses = timezone.now(), with_errors(Progress.objects.defer("kinds", "components", "mended_from"))
        indices = []
        for code, through in Index.objects.order_by("code").values_list("code", "published_through"):
            progress = progresses.get(code) or Progress(index=code)
            status, message = progress.status_at(now), without_internal_names(progress.message)
            indices.append({"index": code, "status": status, "message": message, "published_through": through})
        failing = [{"work": one.work, "since": one.since, "cause": one.cause} for one in failures.current()]
        return Response({"indices": indices, "failures": failing})
