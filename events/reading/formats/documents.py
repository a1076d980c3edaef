"""YAML files, with the line of every value."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from events.errors import Refusal
from events.reading.formats.text import encoding_of
from events.schemas.text import unstorable_in, with_pairs_joined

KeyPath = tuple[str | int, ...]
M = TypeVar("M", bound=BaseModel)
MAX_BYTES = 1_000_000


MAX_VALUES = 100_000  # with aliases expanded


MAX_DEPTH = 20


class Mistake(ValueError):
    """Raised by a section's own check, to point at one of its keys."""

    def __init__(self, key: str | KeyPath, message: str, at: int | None = None) -> None:
        super().__init__(message)
        self.path, self.at = (key,) if isinstance(key, str) else key, at  # `at` is a place in a formula


def nearest(word: str, known: Sequence[str]) -> str:
    close = get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    return f"Did you mean {close[0]}?" if close else f"Known here: {', '.join(known)}"


@dataclass
class Document:
    """A YAML file with every scalar left as text, so `NO` is Norway and 0.1 is exact."""

    label: str
    values: Any
    lines: dict[KeyPath, int]
    text: str
    scalars: dict[KeyPath, Any]  # their YAML nodes

    def _place(self, path: KeyPath, at: int | None) -> str:
        if at is None or path not in self.scalars:
            return f"line {next(self.lines[path[:n]] for n in range(len(path), -1, -1) if path[:n] in self.lines)}"
        # Quotes, folded lines and indents are in the file and not in the value.
        node = self.scalars[path]
        place, end = node.start_mark.index + bool(node.style), node.end_mark.index
        for character in re.findall(r"\S", node.value.strip()[: at + 1]):
            place = max(place, self.text.find(character, place, end)) + 1
        before = self.text[: place - (at < len(node.value.strip()))].split("\n")
        return f"line {len(before)}, column {len(before[-1]) + 1}"

    def complaint(self, path: Sequence[str | int], message: str, at: int | None = None) -> str:
        """`at` is a place within the value."""
        key = ".".join(part for part in path if isinstance(part, str) and part != "[key]")
        sentence = message if message.endswith("?") else f"{message.rstrip('.')}."
        return f"{self.label}, {self._place(tuple(path), at)}: {key + ': ' if key else ''}{sentence}"

    def validated(self, model: type[M]) -> M:
        try:
            return model.model_validate(self.values)
        except ValidationError as invalid:
            raise Refusal("\n".join(_explain(error, model, self) for error in invalid.errors()[:20])) from None


def document_text(path: Path, label: str) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise Refusal(f"{label}: a YAML file may be {MAX_BYTES:,} bytes at most.")
    return path.read_text(encoding_of(path, label))


def read_document(text: str, label: str) -> Document:
    from ruamel.yaml import YAML, MappingNode, ScalarNode
    from ruamel.yaml.error import YAMLError

    if len(text) > MAX_BYTES:
        raise Refusal(f"{label}: a YAML file may be {MAX_BYTES:,} bytes at most.")
    lines: dict[KeyPath, int] = {(): 1}
    scalars: dict[KeyPath, Any] = {}

    def text_of(node: Any) -> str:
        written = with_pairs_joined(str(node.value).strip())
        if found := unstorable_in(written):
            raise Refusal(f"{label}, line {node.start_mark.line + 1}: this holds {found}. Take the escape out.")
        return written

    def value_of(node: Any, path: KeyPath) -> Any:
        lines.setdefault(path, node.start_mark.line + 1)
        if len(lines) > MAX_VALUES or len(path) > MAX_DEPTH:
            raise Refusal(f"{label}: over {MAX_VALUES:,} values or {MAX_DEPTH} levels, with its aliases expanded.")
        if isinstance(node, ScalarNode):
            scalars[path] = node
            return None if not node.style and node.value in {"", "~", "null"} else text_of(node)
        if not isinstance(node, MappingNode):
            return [value_of(item, (*path, number)) for number, item in enumerate(node.value)]
        values = {}
        for key, item in node.value:
            name, line = text_of(key), key.start_mark.line + 1
            if (*path, name) in lines:
                raise Refusal(f"{label}, line {line}: {name} is given twice (first on line {lines[*path, name]}).")
            lines[*path, name] = line
            if (value := value_of(item, (*path, name))) is not None:
                values[name] = value
        return values

    try:
        root = YAML(typ="base", pure=True).compose(text)
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{label}, line {mark.line + 1}, column {mark.column + 1}" if mark else label
        raise Refusal(f"{where}: this is not valid YAML: {getattr(error, 'problem', None) or error}.") from error
    except RecursionError:
        raise Refusal(f"{label}: nested more than {MAX_DEPTH} levels deep.") from None
    if not isinstance(root, MappingNode):
        raise Refusal(f"{label}, line 1: a methodology or feed is a list of keys and values, such as 'code: ...'.")
    return Document(label, value_of(root, ()), lines, text, scalars)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _keys_beside(model: type[BaseModel], path: KeyPath) -> list[str]:
    for part in path[:-1]:
        if isinstance(part, str):
            model = next(_sections_in(model.model_fields[part].annotation))
    return [field.alias or name for name, field in model.model_fields.items()]


def _explain(error: ErrorDetails, model: type[BaseModel], document: Document) -> str:
    path, cause = error["loc"], error.get("ctx", {}).get("error")
    if error["type"] == "extra_forbidden":
        message = f"unknown key. {nearest(str(path[-1]), _keys_beside(model, path))}"
    elif error["type"] == "missing":
        message = "is missing"
    elif cause:
        path, message = (*path, *cause.path) if isinstance(cause, Mistake) else path, str(cause)
    else:
        wanted = re.sub(r"dictionary or instance of \w+|dictionary", "set of keys and values", error["msg"])
        given = f", not '{error['input']}'" if isinstance(error["input"], str) else ""
        message = wanted.replace("Input should", "should").split(", unable to")[0] + given
    return document.complaint(path, message, getattr(cause, "at", None)).replace("?.", "?")
