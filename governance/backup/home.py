"""What a backup takes from the home folder, and what it leaves."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from django.conf import settings

SECRET_KEY = "secret_key"
SCRATCH = ".backup"  # in the home folder, which is private, and from which files move by renaming
SMALL = ("keys", "*.pem", "demo-sign-ins.txt")  # copied whole, while the log stands still
BACKED_UP = (SECRET_KEY, *SMALL, "files", "sources", "inbox", "mail")
DISPOSABLE = ("indexledger.sqlite3*", "jobs", "uploads", "locks", "limits", "failures", "setup_link_digest", ".*")


def is_among(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def entries(folder: Path) -> list[Path]:
    """Without drafts, whose names start with a dot. A folder that is not there has none."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except FileNotFoundError:
        return []


def walk(path: Path) -> Iterator[Path]:
    """It, and all that is in it."""
    yield path
    if path.is_dir():
        for inner in sorted(path.iterdir()):
            yield from walk(inner)


def strangers() -> list[str]:
    """What somebody else has put in the home folder."""
    return [path.name for path in entries(settings.HOME) if not is_among(path.name, (*BACKED_UP, *DISPOSABLE))]
