"""Job files: what may stand in them, checked before any work is done."""

from __future__ import annotations

import datetime
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

from cotrend.core import options, registry
from cotrend.core.model import Spec
from cotrend.data import limits
from cotrend.data.writing import PathLike
from cotrend.errors import FileError, SpecError, quoted, suggestion

# The types that a value may have, and how a message describes them.
_TEXT = (str,), "text in quotes"
_WHOLE = (int,), "a whole number"
_NUMBER = (int, float), "a number"
_FLAG = (bool,), "true or false"
_DATE = (str, int, datetime.date, datetime.datetime), 'a date, such as "2005Q1"'
_TABLE = (dict,), "a table"

# The keys of [data] that go to `read` as they are.
READING = {
    "columns": ((list,), "a list of names"),
    "date": ((str, list), "the name of a column"),
    "freq": _TEXT,
    "sheet": ((str, int), "the name or number of a sheet"),
    "encoding": _TEXT,
    "decimal": _TEXT,
    "dayfirst": _FLAG,
}

_SECTIONS: dict[str, dict[str, tuple[tuple[type, ...], str]]] = {
    "data": {
        "file": _TEXT,
        "dataset": _TEXT,
        **READING,
        "start": _DATE,
        "end": _DATE,
        "transform": ((str, int, dict), "a transformation, or a table of them by series"),
        "drop_outliers": _NUMBER,
    },
    "forecast": {"horizon": _WHOLE, "level": _NUMBER, "exog": _TEXT, "untransform": _FLAG},
    "backtest": {
        "start": _DATE,
        "horizon": _WHOLE,
        "every": _WHOLE,
        "window": _WHOLE,
        "level": _NUMBER,
        "conditional": _FLAG,
        "benchmark": _TABLE,
    },
    "output": {"folder": _TEXT},
}


@dataclass(frozen=True)
class Job:
    """A checked job file. The sections are as written, but with paths that stand on their own."""

    data: dict[str, Any]
    spec: Spec
    forecast: dict[str, Any]
    backtest: dict[str, Any]
    benchmark: Spec | None
    folder: Path


def read_job(path: PathLike) -> Job:
    """Read and check a job file."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limits.MAX_JOB_BYTES + 1)
    except OSError as error:
        raise FileError(f"Cannot read '{path}': {error.strerror}.") from error
    if len(content) > limits.MAX_JOB_BYTES:
        raise SpecError(f"A job file is limited to {limits.MAX_JOB_BYTES:,} bytes.")
    try:
        tree = tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise SpecError(f"'{path}' is not a job file, which is TOML in UTF-8: {error}.") from None
    return job_of(tree, Path(path))


def job_of(tree: Mapping[str, Any], path: Path) -> Job:
    """The job that a parsed file at `path` describes."""
    _check_keys("a job file", tree, dict.fromkeys([*_SECTIONS, "model"], _TABLE))
    sections = {name: dict(tree.get(name, {})) for name in _SECTIONS}
    for name, section in sections.items():
        _check_keys(f"[{name}]", section, _SECTIONS[name])
    data, forecast, backtest, output = sections.values()
    if ("file" in data) == ("dataset" in data):
        raise SpecError('[data] needs either file = "..." or dataset = "us_macro".')
    if "backtest" in tree and "start" not in backtest:
        raise SpecError("[backtest] needs start, the date of the first origin.")
    output.setdefault("folder", f"{path.stem}-output")
    for section, key in ((data, "file"), (forecast, "exog"), (output, "folder")):
        if key in section:
            if "\0" in section[key]:
                raise SpecError(f"{key} = {section[key]!r} is not a path.")
            section[key] = path.parent / section[key]
    spec = _spec_of("[model]", tree.get("model", {}))
    benchmark = backtest.pop("benchmark", None)
    if registry.forecasts(spec):
        forecast = {"horizon": 12, "level": 0.95, "untransform": False} | forecast
        options.horizon(forecast["horizon"])
        options.level(forecast["level"])
    elif "forecast" in tree or "backtest" in tree:
        raise SpecError(f"{spec!r} does not forecast. Remove [forecast] and [backtest].")
    if forecast.get("untransform") and ("transform" not in data or getattr(spec, "average", False)):
        raise SpecError("untransform needs a transform in [data], and a forecast of each period.")
    rival = None if benchmark is None else _spec_of("benchmark", benchmark)
    return Job(data, spec, forecast, backtest, rival, output["folder"])


def _check_keys(
    place: str, table: Mapping[str, Any], known: Mapping[str, tuple[tuple[type, ...], str]]
) -> None:
    for key, value in table.items():
        if key not in known:
            raise SpecError(f"{quoted(key)} is not a key of {place}. {suggestion(key, known)}")
        kinds, described = known[key]
        if type(value) not in kinds:
            raise SpecError(f"{key} in {place} must be {described}, not {value!r:.60}.")


def _spec_of(place: str, table: Mapping[str, Any]) -> Spec:
    choices = dict(table)
    if "name" not in choices:
        raise SpecError(f'{place} needs the name of a model, as in name = "VAR".')
    kind = registry.spec_named(choices.pop("name"))
    known = {option.name: option for option in fields(kind)}
    for key in choices:
        if key not in known:
            raise SpecError(f"{quoted(key)} is not a key of {place}. {suggestion(key, known)}")
    for name, option in known.items():
        if option.default is option.default_factory is MISSING and name not in choices:
            raise SpecError(f"{place} needs {name}, which {kind.__name__} has no default for.")
    return kind(**choices)
