"""Checks of parameters that a user supplies."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cotrend.data.containers import FloatArray
from cotrend.errors import SpecError, listing


def numbers(option: str, value: Any) -> FloatArray:
    """A copy as finite floats."""
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise SpecError(f"{option} must be numbers, not {value!r:.60}.") from None
    if not np.isfinite(array).all():
        raise SpecError(f"{option} must be finite.")
    return array


def _in_order(option: str, value: Any, names: pd.Index) -> FloatArray:
    """Labelled values are matched by name; mere row numbers and bare arrays by position."""
    if isinstance(value, dict):
        value = pd.Series(value)
    if isinstance(value, pd.Series | pd.DataFrame) and value.index.is_unique:
        absent = names[~names.isin(value.index)]
        if not len(absent):
            value = value.loc[names]
        elif not isinstance(value.index, pd.RangeIndex):
            raise SpecError(f"{option} has no row for {listing(absent)}.")
    return numbers(option, value)


def loading_matrix(value: Any, names: pd.Index, trends: int | None = None) -> FloatArray:
    """Loadings as series × trends; a vector is one trend."""
    array = _in_order("loadings", value, names)
    array = array[:, None] if array.ndim == 1 else array
    fits = array.ndim == 2 and len(array) == len(names) and array.size > 0
    if not fits or trends not in (None, array.shape[1]):
        raise SpecError(
            f"loadings must have a row for each of {len(names)} series and a column for each "
            f"{f'of {trends} trends' if trends else 'trend'}; its shape is {array.shape}."
        )
    return array


def by_series(option: str, value: Any, names: pd.Index) -> FloatArray:
    """One number for each series; a single number serves for all."""
    array = _in_order(option, value, names)
    if array.ndim and array.shape != (len(names),):
        raise SpecError(
            f"{option} must be one number, or one for each of {len(names)} series; "
            f"its shape is {array.shape}."
        )
    return np.full(len(names), array)


def require(option: str, valid: Any, names: pd.Index, condition: str) -> None:
    """Refuse the series for which `valid` is false."""
    if not valid.all():
        raise SpecError(f"{option} must be {condition}, and is not for {listing(names[~valid])}.")
