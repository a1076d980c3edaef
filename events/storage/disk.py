"""Telling a full disk from other faults."""

import errno
import shutil
from pathlib import Path

from django.conf import settings


def megabytes_free(folder: Path) -> int:
    return shutil.disk_usage(folder).free // 10**6


def is_disk_full(error: Exception) -> bool:
    if isinstance(error, OSError):
        return error.errno in {errno.ENOSPC, errno.EDQUOT}
    cause = error.__cause__  # the driver's own
    name = getattr(cause, "sqlite_errorname", "")
    if name.startswith("SQLITE_IOERR"):  # all that SQLite says if it has no room for its shared memory
        return megabytes_free(settings.HOME) == 0
    return name == "SQLITE_FULL" or getattr(cause, "sqlstate", "") == "53100"
