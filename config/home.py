"""The home folder: the SQLite file, generated secrets and client files."""

import os
import secrets
import tempfile
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

PROJECT = Path(__file__).resolve().parent.parent


def find_home() -> Path:
    if chosen := os.environ.get("INDEXLEDGER_HOME"):
        home = Path(chosen).expanduser().resolve()
    elif (PROJECT / "manage.py").exists() and (PROJECT / "pyproject.toml").exists():
        home = PROJECT / "var"
    else:
        import platformdirs

        home = platformdirs.user_data_path("indexledger")
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot use {home} as INDEXLEDGER_HOME: {error.strerror}.") from error
    return home


def secret_key(home: Path) -> str:
    path = home / "secret_key"
    try:
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=home) as draft:
                draft.write(secrets.token_urlsafe(48))
                draft.flush()
                # Linking fails if the file exists, so processes that start together agree on one key.
                os.link(draft.name, path)
    except FileExistsError:
        pass
    except OSError as error:
        raise ImproperlyConfigured(f"Cannot write {path}: {error.strerror}.") from error
    return path.read_text().strip()
