"""Tests never touch a developer's own home folder, database or broker."""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("INDEXLEDGER_") or name == "REDIS_URL"]:
    del os.environ[name]
os.environ["INDEXLEDGER_HOME"] = tempfile.mkdtemp(prefix="indexledger-tests-")
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
atexit.register(shutil.rmtree, os.environ["INDEXLEDGER_HOME"], ignore_errors=True)

from config.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or each test client lists every static file first
