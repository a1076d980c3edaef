"""From YAML to a methodology, with every mistake reported by line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from events.errors import Refusal
from indices.methodology.common import Methodology
from indices.methodology.values import Mistake
from indices.methodology.versions import KINDS

MAX_BYTES = 1_000_000
MAX_VALUES = 100_000  # with aliases expanded
MAX_DEPTH = 20
KeyPath = tuple[str | int, ...]


@dataclass
class Document:
    """A YAML file with every scalar left as text, so `NO` is Norway and 0.1 is exact."""

    label: str
    values: Any
    lines: dict[KeyPath, int]

    def complaint(self, path: Sequence[str | int], message: str) -> str:
        line = next(self.lines[p] for n in range(len(path), -1, -1) if (p := tuple(path[:n])) in self.lines)
        key = ".".join(part for part in path if isinstance(part, str) and part != "[key]")
        return f"{self.label}, line {line}: {key + ': ' if key else ''}{message.rstrip('.')}."


def read_document(text: str, label: str) -> Document:
    from ruamel.yaml import YAML, MappingNode, ScalarNode
    from ruamel.yaml.error import YAMLError

    if len(text) > MAX_BYTES:
        raise Refusal(f"{label}: a methodology may be {MAX_BYTES:,} bytes at most.")
    lines: dict[KeyPath, int] = {(): 1}

    def value_of(node: Any, path: KeyPath) -> Any:
        lines.setdefault(path, node.start_mark.line + 1)
        if len(lines) > MAX_VALUES or len(path) > MAX_DEPTH:
            raise Refusal(f"{label}: over {MAX_VALUES:,} values or {MAX_DEPTH} levels, with its aliases expanded.")
        if isinstance(node, ScalarNode):
            return None if not node.style and node.value in {"", "~", "null"} else node.value.strip()
        if not isinstance(node, MappingNode):
            return [value_of(item, (*path, number)) for number, item in enumerate(node.value)]
        values = {}
        for key, item in node.value:
            name, line = str(key.value).strip(), key.start_mark.line + 1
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
        raise Refusal(f"{label}, line 1: a methodology is a list of keys and values, starting with 'code: ...'.")
    return Document(label, value_of(root, ()), lines)


def nearest(word: str, known: Sequence[str]) -> str:
    close = get_close_matches(word.lower(), known, n=1, cutoff=0.5)
    return f"Did you mean {close[0]}?" if close else f"Known here: {', '.join(known)}"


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
        path, message = (*path, cause.key) if isinstance(cause, Mistake) else path, str(cause)
    else:
        wanted = re.sub(r"dictionary or instance of \w+|dictionary", "set of keys and values", error["msg"])
        given = f", not '{error['input']}'" if isinstance(error["input"], str) else ""
        message = wanted.replace("Input should", "should").split(", unable to")[0] + given
    return document.complaint(path, message).replace("?.", "?")


def parse_methodology(text: str, label: str) -> Methodology:
    document = read_document(text, label)
    kind = document.values.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise Refusal(document.complaint(("kind",), f"must be one of {', '.join(KINDS)}"))
    try:
        return KINDS[kind].model_validate(document.values)
    except ValidationError as invalid:
        raise Refusal("\n".join(_explain(error, KINDS[kind], document) for error in invalid.errors()[:20])) from None
