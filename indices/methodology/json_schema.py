"""The JSON Schema of a methodology file, for editors.

It describes the file as other YAML readers see it, where `15%` is text and `NO` may be false. Pydantic's own schema
describes the parsed values, and would refuse both. Rules that span several keys are left to the parser.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from indices.methodology.common import Methodology
from indices.methodology.descriptions import description_of
from indices.methodology.values import Share
from indices.methodology.versions import KINDS

Schema = dict[str, Any]
_SCALARS: dict[type, Schema] = {
    str: {"type": ["string", "number", "boolean"]},
    int: {"type": ["integer", "string"], "pattern": r"^\+?[0-9][0-9_]*$"},
    Decimal: {
        "type": ["number", "string"],
        "pattern": r"^[-+]?([0-9][0-9_]*\.?|\.[0-9])[0-9_]*([eE][-+]?[0-9]+)? *%?$",
    },
    bool: {"enum": [True, False, "true", "false", "yes", "no", "on", "off"]},
    dt.date: {"type": ["string", "integer"], "pattern": r"^[0-9]{4}-?[0-9]{2}-?[0-9]{2}$"},
    dt.time: {"type": ["string", "integer"], "pattern": r"^[0-9]{2}:[0-9]{2}(:[0-9]{2})?$"},  # YAML 1.1: 17:05 is 1025
}
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_LENGTHS = {"array": "Items", "object": "Properties"}
_IS_A_SHARE = get_args(Share)[-1]


def _constraints(metadata: Iterable[Any], schema: Schema) -> Iterator[tuple[str, Any]]:
    unit = _LENGTHS.get(str(schema.get("type")), "Length")
    keywords = _BOUNDS | {"min_length": f"min{unit}", "max_length": f"max{unit}"}
    for item in metadata:
        if isinstance(item, FieldInfo):
            yield from _constraints(item.metadata, schema)
        elif item is _IS_A_SHARE:
            yield from (("minimum", 0), ("maximum", 1))
        else:
            yield from (
                (keyword, int(getattr(item, name))) for name, keyword in keywords.items() if hasattr(item, name)
            )


def _value(annotation: Any, metadata: Iterable[Any] = ()) -> Schema:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _value(arguments[0], [*arguments[1:], *metadata])
    if origin in {Union, UnionType}:
        options = [_value(argument, metadata) for argument in arguments if argument is not NoneType]
        return options[0] if len(options) == 1 else {"anyOf": options}
    schema: Schema
    if origin is Literal:
        schema = {"enum": list(arguments)}
    elif origin is list:
        schema = {"type": "array", "items": _value(arguments[0])}
    elif origin is dict:
        schema = {"type": "object", "additionalProperties": _value(arguments[1])}
    else:
        schema = _SCALARS.get(annotation) or _section(annotation)
    return schema | dict(_constraints(metadata, schema))


def _or_empty(schema: Schema) -> Schema:
    """A key with no value is as if left out."""
    if "enum" in schema:
        return schema | {"enum": [*schema["enum"], None]}
    if "anyOf" in schema:
        return schema | {"anyOf": [*schema["anyOf"], {"type": "null"}]}
    types = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    return schema | {"type": [*types, "null"]}


def _section(model: type[BaseModel]) -> Schema:
    properties, required = {}, []
    for name, field in model.model_fields.items():
        key, value = field.alias or name, _value(field.annotation, field.metadata)
        if field.is_required():
            required.append(key)
        else:
            value = _or_empty(value)
        properties[key] = {"description": description_of(model, key), **value}
    return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}


def methodology_schema() -> Schema:
    """Draft 7, which editors know best. `kind` picks the keys, so that a mistake is reported against its own kind."""
    common = _section(Methodology)
    kind = {"description": common["properties"]["kind"]["description"], "enum": list(KINDS)}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An indexledger methodology",
        "type": "object",
        "properties": common["properties"] | {"kind": kind},
        "required": ["kind"],
        "allOf": [
            {"if": {"properties": {"kind": {"const": name}}, "required": ["kind"]}, "then": _section(model)}
            for name, model in KINDS.items()
        ],
    }
