"""One shape for every error: {"code": ..., "detail": ...}."""

from typing import Any

from django.http import HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers

from events.errors import Conflict, NotAllowed, NotFound, Refusal

_STATUS = ((NotFound, 404), (NotAllowed, 403), (Conflict, 409), (Refusal, 400))
_CODES = {
    400: "invalid",
    401: "not_authenticated",
    403: "not_allowed",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    411: "length_required",
    413: "too_large",
    415: "unsupported_media_type",
    429: "throttled",
    500: "server_error",
    503: "unavailable",
}


class Error(serializers.Serializer[Any]):
    code = serializers.ChoiceField(list(_CODES.values()))
    detail = serializers.CharField()


def error_response(status: int, detail: str, headers: dict[str, str] | None = None) -> JsonResponse:
    return JsonResponse({"code": _CODES.get(status, "invalid"), "detail": detail}, status=status, headers=headers)


def _flat(detail: Any) -> str:
    if isinstance(detail, dict):
        return " ".join(
            _flat(own) if name == "non_field_errors" else f"{name}: {_flat(own)}" for name, own in detail.items()
        )
    return " ".join(map(_flat, detail)) if isinstance(detail, list) else str(detail)


def handle(error: Exception, context: dict[str, Any]) -> JsonResponse | None:
    """What it does not know goes on to config/middleware/failures.py."""
    if isinstance(error, exceptions.APIException):
        headers = {"WWW-Authenticate": getattr(error, "auth_header", "Token")} if error.status_code == 401 else {}
        if wait := getattr(error, "wait", None):
            headers["Retry-After"] = str(wait)
        return error_response(error.status_code, _flat(error.detail), headers)
    return next((error_response(status, str(error)) for kind, status in _STATUS if isinstance(error, kind)), None)


@csrf_exempt
def no_such_route(request: HttpRequest) -> JsonResponse:
    return error_response(404, "There is no such route. Routes end with a slash; /api/v1/docs/ lists them.")
