"""A limit on each token's requests a minute, shared by all the web processes of one host."""

import fcntl
import os
import struct
import time
from typing import Any

from django.conf import settings
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

_COUNTER = struct.Struct("<qq")  # the minute, and the requests in it


def _counted(path: str) -> int:
    """In a small file, since DRF's cache-backed throttle is per process, and a database write would queue."""
    try:
        file = os.open(path, os.O_RDWR)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        file = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        fcntl.flock(file, fcntl.LOCK_EX)
        counted_in, count = _COUNTER.unpack(os.read(file, _COUNTER.size).ljust(_COUNTER.size, b"\0"))
        minute = int(time.time() // 60)
        count = count + 1 if counted_in == minute else 1
        os.pwrite(file, _COUNTER.pack(minute, count), 0)
    finally:
        os.close(file)
    return int(count)


class PerToken(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        if request.auth is None:
            return True
        try:
            return bool(_counted(f"{settings.HOME}/limits/{request.auth}") <= settings.REQUESTS_A_MINUTE)
        except OSError:
            return True  # a full disk must not keep clients from their levels

    def wait(self) -> float:
        return 60 - time.time() % 60
