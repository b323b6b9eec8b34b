"""What a job does to its data before the fit, and to every later file before an update.

The steps travel in the model file's notes. Without them, a model fitted to growth rates would be
updated with levels, and give wrong numbers without a word.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cotrend.data import calendar
from cotrend.data.transforms import drop_outliers, transform
from cotrend.errors import DataError


def steps_of(section: Mapping[str, Any], table: pd.DataFrame) -> dict[str, Any]:
    """The steps that a job's [data] asks for. Codes are fixed as this table has them."""
    steps = {key: section[key] for key in ("transform", "drop_outliers") if key in section}
    if steps.get("transform") == "codes":
        if not table.attrs.get("transform"):
            raise DataError('transform = "codes" needs a file with codes, such as FRED-MD.')
        steps["transform"] = {name: table.attrs["transform"].get(name) for name in table.columns}
    return steps


def prepared(
    table: pd.DataFrame, steps: Mapping[str, Any], start: Any = None, end: Any = None
) -> pd.DataFrame:
    """Transform, cut and clean, in that order, so that the sample's first change is not lost."""
    if end is not None:
        table = table.iloc[: calendar.position(table.index, end, "end") + 1]
    if "transform" in steps:
        table = transform(table, steps["transform"])
    if start is not None:
        table = table.iloc[calendar.position(table.index, start, "start") :]
    if "drop_outliers" in steps:
        table = drop_outliers(table, iqrs=steps["drop_outliers"])
    return table
