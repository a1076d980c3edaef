"""`make bench`: each figure beside its target. Name some groups to run only those."""

import os
import platform
import sys
import tempfile
from pathlib import Path

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
SERVICES = {name: os.environ.pop(name, None) for name in ("TEST_DATABASE_URL", "TEST_REDIS_URL")}

import django  # noqa: E402

django.setup()

from tests.benchmarks import admin, closing, history, packing, selecting, serving  # noqa: E402

GROUPS = {
    "history": history.against_peers,
    "frames": history.from_frames,
    "scale": history.ten_times,
    "screens": selecting.against_a_script,
    "designs": selecting.designs,
    "selection": selecting.selection_day,
    "universe": selecting.ten_times,
    "daily": closing.one_more_day,
    "many": lambda folder: closing.many_indices(folder, *SERVICES.values()),
    "most": lambda folder: closing.most_indices(folder, *SERVICES.values()),
    "api": serving.api,
    "ticks": serving.ticks,
    "admin": admin.admin_pages,
    "packs": packing.against_the_export,
}

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in sys.argv[1:] or GROUPS:
    with tempfile.TemporaryDirectory() as scratch:
        for row in GROUPS[name](Path(scratch)):
            print(row, flush=True)
