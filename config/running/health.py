"""For supervisors: is it up, and can it work?"""

from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe

from events import log
from events.storage import patience
from events.storage.pulse import Pulse

DATABASE_SECONDS = 3
_broker = Pulse()


@require_safe
def health(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


def _broker_answers() -> bool:
    import redis

    try:
        with redis.Redis.from_url(settings.REDIS_URL, socket_connect_timeout=2, socket_timeout=2) as broker:
            return bool(broker.ping())
    except (redis.RedisError, ValueError):
        return False


@require_safe
def ready(request: HttpRequest) -> JsonResponse:
    if own := patience.of_request():
        own.silence_seconds = DATABASE_SECONDS
    try:
        parts = {"database": log.head().position >= 0}
    except DatabaseError:
        parts = {"database": False}
    if settings.REDIS_URL:
        parts["broker"] = _broker.answers(_broker_answers)
    return JsonResponse(parts, status=200 if all(parts.values()) else 503)
