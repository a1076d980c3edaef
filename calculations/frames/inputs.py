"""From rules, DataFrames and paths to checked facts, by the reader and the checks of `record`."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from events.errors import Refusal
from events.reading.batch import Batch, InPlace
from events.reading.files import add_paths
from events.reading.formats.documents import nearest
from events.reading.frames import add_frame
from events.reading.kinds import FILE_KINDS
from events.reading.options import ReadOptions
from events.recording.known import Known
from events.recording.plan import Plan
from events.recording.planning import plan_against
from indices.recording import methodology_given

Rules = str | os.PathLike[str] | Mapping[str, Any]
Data = pd.DataFrame | str | os.PathLike[str]
_REFUSED = "The back-test cannot run"


def _numbered(name: str, given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, list | tuple):
        return [(f"{name}[{number}]", one) for number, one in enumerate(given)]
    return [] if given is None else [(name, given)]


def _as_yaml(value: Any) -> Any:
    """Every scalar of a methodology is read as text."""
    if isinstance(value, Mapping):
        return {str(key): _as_yaml(item) for key, item in value.items()}
    if pd.api.types.is_list_like(value, allow_sets=False):
        return [_as_yaml(item) for item in value]
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, bool) or value is None:
        return value
    return (
        value if isinstance(value, str) else re.sub(r"^([\d-]{10})[ T]00:00:00(\.0+)?([-+][\d:]+)?$", r"\1", str(value))
    )


def _add(batch: Batch, label: str, given: Any, kind: str | None) -> None:
    """Rules have no kind."""
    options = ReadOptions(kind=kind, may_be_empty=kind != "prices")
    if isinstance(given, str | os.PathLike):
        add_paths(batch, [Path(given).expanduser()], options)
    elif kind and isinstance(given, pd.DataFrame):
        add_frame(batch, given, f"<{label}>", options)
    elif not kind and isinstance(given, Mapping):
        batch.rows.append(methodology_given(json.dumps(_as_yaml(given), ensure_ascii=False), f"<{label}>"))
    else:
        wanted = "a DataFrame" if kind else "a dict"
        raise TypeError(f"{label} must be {wanted}, a path or a list of those, and not {type(given).__name__}.")


def checked(rules: Rules | Sequence[Rules], facts: Mapping[str, Any], skip_unknown: bool) -> Plan:
    if unknown := [name for name in facts if name not in FILE_KINDS]:
        raise TypeError(f"backtest() has no keyword {unknown[0]}. {nearest(unknown[0], list(FILE_KINDS))}")
    batch = Batch(originals=InPlace())
    for kind, given in [(None, rules), *facts.items()]:
        for label, one in _numbered(kind or "rules", given):
            try:
                _add(batch, label, one, kind)
            except Refusal as refusal:
                batch.problems.add(str(refusal))
    batch.problems.refuse_any(_REFUSED)
    plan = plan_against(Known(), batch, skip_unknown=skip_unknown)
    plan.problems.refuse_any(_REFUSED)
    return plan


def in_python_terms(message: str) -> str:
    """The reader speaks of lines and of the command's options. A frame has rows, from 0, and a dict has neither."""
    message = re.sub(r"<(rules[\d\[\]]*)>, line \d+(, column \d+)?", r"\1", message)
    message = re.sub(
        r"(<[\w\[\]]+>(?:, series \w+)?), line (\d+)", lambda at: f"{at[1]}, row {int(at[2]) - 1}", message
    )
    message = re.sub(rf"<((?:rules|{'|'.join(FILE_KINDS)})[\d\[\]]*)>", r"\1", message)
    message = re.sub(r"If so, pass --column .*", "Rename it, or drop it.", message)
    message = message.replace(" If that is as expected, pass --may-be-empty.", "")
    return message.replace("record it in a securities file", "add it to securities").replace(
        "--skip-unknown", "skip_unknown=True"
    )
