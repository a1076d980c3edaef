"""From YAML to a methodology, with every mistake reported by line."""

from events.errors import Refusal
from events.reading.formats.documents import Document, read_document
from indices.methodology.common import Methodology
from indices.methodology.versions import KINDS


def methodology_in(document: Document) -> Methodology:
    kind = document.values.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise Refusal(document.complaint(("kind",), f"must be one of {', '.join(KINDS)}"))
    return document.validated(KINDS[kind])


def parse_methodology(text: str, label: str) -> Methodology:
    return methodology_in(read_document(text, label))
