"""Feeds: reading options that are saved under a name."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from events.errors import Refusal
from events.reading.formats.documents import Document, nearest
from events.reading.kinds import FILE_KINDS, names_of
from events.reading.options import ReadOptions
from events.schemas.feeds import Feed
from events.schemas.fetching import Expected, Fetch

FEED_NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,59}$"


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class FeedSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    feed: str = Field(pattern=FEED_NAME)
    files: Annotated[list[str], BeforeValidator(_listed)] = []
    kind: str | None = None
    security: str | None = None
    source: str | None = None
    base: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ",", "point", "dot", "comma"] | None = None
    encoding: str | None = None
    skip_unknown: bool = False
    may_be_empty: bool = False
    column: dict[str, str] = {}
    set: dict[str, str] = {}
    where: Annotated[list[str], BeforeValidator(_listed)] = []
    scale: dict[str, str] = {}
    fetch: Fetch | None = None
    expected: Expected | None = None

    def takes(self, name: str) -> bool:
        return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in self.files)

    def options(self) -> ReadOptions:
        values = self.model_dump(include=set(ReadOptions.__dataclass_fields__))
        for key in ("column", "set", "scale"):
            values[key] = tuple(f"{name}={value}" for name, value in values[key].items())
        return ReadOptions(**values | {"where": tuple(self.where), "base": self.base and self.base.upper()})


def settings_of(feed: Feed) -> FeedSettings:
    return FeedSettings.model_validate(feed.settings)


def feed_in(document: Document) -> Feed:
    settings = document.validated(FeedSettings)
    if settings.kind and settings.kind not in FILE_KINDS:
        raise Refusal(document.complaint(("kind",), f"is no kind of file. {nearest(settings.kind, list(FILE_KINDS))}"))
    known = names_of(settings.kind) if settings.kind and settings.kind != "attributes" else []
    for key in ("column", "set", "scale") if known else ():
        for name in (name for name in getattr(settings, key) if name.lower() not in known):
            raise Refusal(document.complaint((key, name), f"is no column of {settings.kind}. {nearest(name, known)}"))
    for key, parsed in (("where", "conditions"), ("scale", "factors")):
        try:
            getattr(settings.options(), parsed)
        except Refusal as refusal:
            raise Refusal(document.complaint((key,), str(refusal).removeprefix(f"--{key} "))) from None
    return Feed(
        name=settings.feed, settings=settings.model_dump(mode="json", exclude_defaults=True), text=document.text
    )


def feed_text(name: str, files: str, options: ReadOptions) -> str:
    """The file of a feed that saves these options. Its values are JSON, which is YAML too."""
    mappings = {"column": options.headings, "set": options.constants}
    mappings["scale"] = {column: f"{factor:f}" for column, factor in options.factors.items()}
    values = {"feed": name, "files": files} | asdict(options) | mappings | {"feed": name}
    return "".join(f"{key}: {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items() if value)


def options_for(name: str, given: ReadOptions, feeds: Iterable[Feed]) -> ReadOptions:
    """For the file of this name: those given, over those of the feed that they name or that takes the file."""
    known = {feed.name: settings_of(feed) for feed in feeds}
    if given.feed and given.feed not in known:
        hint = nearest(given.feed, sorted(known)) if known else "Record its file first."
        raise Refusal(f"There is no feed {given.feed}. {hint}")
    taking = [given.feed] if given.feed else sorted(feed for feed in known if known[feed].takes(name))
    if len(taking) > 1:
        raise Refusal(f"{name} could be of the feed {' or '.join(taking)}: pass --feed.")
    return given.over(known[taking[0]].options()) if taking else given
