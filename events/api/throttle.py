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


class PerToken(BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        if request.auth is None:
            return True
        # A small file, since DRF's cache-backed throttle is per process, and a database write would queue.
        path, minute = settings.HOME / "limits" / str(request.auth.pk), int(time.time() // 60)
        try:
            path.parent.mkdir(exist_ok=True)
            with open(os.open(path, os.O_RDWR | os.O_CREAT, 0o600), "r+b", buffering=0) as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                counted_in, count = _COUNTER.unpack(file.read(_COUNTER.size).ljust(_COUNTER.size, b"\0"))
                count = count + 1 if counted_in == minute else 1
                os.pwrite(file.fileno(), _COUNTER.pack(minute, count), 0)
        except OSError:
            return True  # a full disk must not keep clients from their levels
        return bool(count <= settings.REQUESTS_A_MINUTE)

    def wait(self) -> float:
        return 60 - time.time() % 60
