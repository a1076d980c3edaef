"""A vendor's files, and how they are read."""

from dataclasses import dataclass, field
from typing import Any

from events.schemas.chain import canonical
from events.schemas.rows import Row, fact


@fact
@dataclass(frozen=True, kw_only=True)
class Feed(Row):
    """`settings` are the keys of a feed file, and `text` is that file as its author wrote it."""

    KIND = "feeds"
    KEY = ("name",)

    name: str
    settings: dict[str, Any]
    text: str = field(compare=False)

    def describe(self) -> str:
        return f"the feed {self.name}, with {canonical(self.settings)}"

    def cells(self) -> list[str]:
        return [self.name, canonical(self.settings), self.text]
