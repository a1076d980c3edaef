"""A call of a module's function as JSON, there and back. Its annotations say how to read the values."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from types import GenericAlias
from typing import Any, NamedTuple, get_type_hints

from pydantic import TypeAdapter

from events import errors
from events.jobs.store import Outcome

Function = Callable[..., Any]


class _Shapes(NamedTuple):
    arguments: TypeAdapter[Any]
    result: TypeAdapter[Any]


@cache
def _shapes(function: Function) -> _Shapes:
    hints = get_type_hints(function)
    result = hints.pop("return")
    arguments: Any = GenericAlias(tuple, tuple(hints.values()))
    return _Shapes(TypeAdapter(arguments), TypeAdapter(result))


def name_of(function: Function) -> str:
    return f"{function.__module__}:{function.__name__}"


def written(function: Function, arguments: Sequence[Any]) -> str:
    return _shapes(function).arguments.dump_json(tuple(arguments)).decode()


def call(name: str, arguments: str) -> Outcome:
    module, _, attribute = name.partition(":")
    function = getattr(import_module(module), attribute)
    shapes = _shapes(function)
    try:
        result = function(*shapes.arguments.validate_json(arguments))
    except errors.Refusal as refusal:
        return Outcome(refusal=(type(refusal).__name__, str(refusal)))
    return Outcome(shapes.result.dump_json(result).decode())


def result_of(function: Function, outcome: Outcome) -> Any:
    """Returns or refuses as the function did."""
    if outcome.refusal:
        kind, words = outcome.refusal
        raise getattr(errors, kind, errors.Refusal)(words)
    return _shapes(function).result.validate_json(outcome.result)
