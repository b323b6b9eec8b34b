"""The folder that a command leaves behind."""

from __future__ import annotations

import io
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from cotrend.core.forecast import Forecast
from cotrend.core.model import Result
from cotrend.core.model_file import write_model
from cotrend.data.writing import PathLike, atomic, write_csv


def write_outputs(
    folder: PathLike,
    result: Result[Any],
    forecast: Forecast | None,
    others: Mapping[str, pd.DataFrame | str] | None = None,
    notes: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write forecast.csv, trends.csv or factors.csv, `others` by file name, and model.cotrend.

    A table is written as CSV, with its index unless that only numbers the rows. `notes` go into
    the model file. Every file is complete before the first takes the place of an earlier one.
    """
    contents: dict[str, bytes] = {}
    if forecast is not None:
        contents["forecast.csv"] = _csv(forecast.to_frame(), index=False)
    # A result that wraps another, as AutoTrends does, has it as `model`.
    inner = getattr(result, "model", result)
    for name in ("trends", "factors"):
        if hasattr(type(inner), name):
            contents[f"{name}.csv"] = _csv(getattr(inner, name), index=True)
    for name, content in (others or {}).items():
        if isinstance(content, str):
            contents[name] = content.encode("utf-8", "replace")
        else:
            contents[name] = _csv(content, index=not isinstance(content.index, pd.RangeIndex))
    paths = [Path(folder, name) for name in (*contents, "model.cotrend")]
    with ExitStack() as pending:
        files = [pending.enter_context(atomic(path)) for path in paths]
        for file, data in zip(files, contents.values(), strict=False):
            file.write(data)
            # A full disk must show now, and not after other files have been renamed.
            file.flush()
        write_model(result, files[-1], notes or {})
    return paths


def _csv(table: pd.DataFrame, *, index: bool) -> bytes:
    buffer = io.BytesIO()
    write_csv(table, buffer, index=index)
    return buffer.getvalue()
