"""The size of a request's body, whether it is declared or comes in chunks."""

from tempfile import SpooledTemporaryFile
from typing import IO

from django.conf import settings
from django.core.handlers.wsgi import LimitedStream
from django.http import HttpRequest, HttpResponseBase

from config.middleware.failures import NOTHING_RECORDED, Failure, Handler, answer, body_too_large, too_large

_BLOCK_BYTES = 2**16
_NO_LENGTH = Failure(411, "Length required", f"This web server needs a Content-Length. {NOTHING_RECORDED}")
_BROKEN_OFF = Failure(400, "Bad request", f"The request's chunks are malformed or cut short. {NOTHING_RECORDED}")


def _limit(request: HttpRequest) -> tuple[int, Failure]:
    if request.content_type == "multipart/form-data":
        return settings.UPLOAD_BYTES, too_large(f"An upload may hold {settings.UPLOAD_BYTES / 10**9:g} GB.")
    return settings.DATA_UPLOAD_MAX_MEMORY_SIZE, body_too_large()


def _take_chunks(request: HttpRequest, copy: IO[bytes]) -> Failure | None:
    """Django and DRF take a body with no Content-Length for an empty one. So it is read first, and given a length."""
    if not request.META.get("wsgi.input_terminated"):
        return _NO_LENGTH
    most, excess = _limit(request)
    while True:
        try:
            block = request.META["wsgi.input"].read(_BLOCK_BYTES)
        except Exception:  # each web server has errors of its own
            return _BROKEN_OFF
        if not block:
            break
        copy.write(block)
        if copy.tell() > most:
            return excess
    request.META["CONTENT_LENGTH"] = str(copy.tell())
    request._stream = LimitedStream(copy, copy.tell())  # type: ignore[assignment, arg-type]
    copy.seek(0)
    return None


def measure_body(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        length = str(request.META.get("CONTENT_LENGTH", ""))
        if length.isdecimal():
            most, excess = _limit(request)
            return answer(request, excess) if int(length) > most else get_response(request)
        if "chunked" not in request.META.get("HTTP_TRANSFER_ENCODING", "").lower():
            return get_response(request)
        with SpooledTemporaryFile(settings.FILE_UPLOAD_MAX_MEMORY_SIZE) as copy:
            failure = _take_chunks(request, copy)
            return answer(request, failure) if failure else get_response(request)

    return middleware
