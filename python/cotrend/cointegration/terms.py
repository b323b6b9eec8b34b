"""The deterministic terms of an error-correction model: six cases, and seasonal dummies."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cotrend.data import calendar
from cotrend.data.containers import FloatArray

Deterministic: TypeAlias = Literal[
    "none", "restricted-const", "const", "restricted-trend", "trend", "restricted-quadratic"
]

POWERS = ("const", "trend", "trend2")


class Case(NamedTuple):
    """The powers of time outside and inside the relations, and what they imply for the levels."""

    free: range
    restricted: range
    levels: str


# In the order in which the native tables count them.
CASES = {
    "none": Case(range(0), range(0), "no trend, and relations with mean zero"),
    "restricted-const": Case(range(0), range(1), "no trend"),
    "const": Case(range(1), range(0), "a linear trend, which the relations remove"),
    "restricted-trend": Case(range(1), range(1, 2), "a linear trend, which the relations may keep"),
    "trend": Case(range(2), range(0), "a quadratic trend, which the relations remove"),
    "restricted-quadratic": Case(
        range(2), range(2, 3), "a quadratic trend, which the relations may keep"
    ),
}


def powers(times: NDArray[np.int64], exponents: range) -> FloatArray:
    """A column for each power of the times."""
    columns = np.empty((len(times), len(exponents)), order="F")
    for j, exponent in enumerate(exponents):
        columns[:, j] = times**exponent if exponent else 1
    return columns


def seasonal_dummies(index: pd.Index, times: NDArray[np.int64], seasons: int) -> FloatArray:
    """Dummies for all seasons but the last, centred so that they add no drift."""
    season = _periods_elapsed(index, times, seasons) % seasons
    return np.asarray((season == np.arange(seasons - 1)[:, None]).T - 1 / seasons)


def _periods_elapsed(index: pd.Index, times: NDArray[np.int64], seasons: int) -> NDArray[np.int64]:
    """A count of periods in which the first season is the first of the year or of the week."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr != "D":
        return np.asarray(index.astype(np.int64) // getattr(index.freq, "n", 1))
    if isinstance(index, pd.DatetimeIndex) and (step := calendar.month_step(index)):
        return np.asarray(12 * index.year + index.month - 1, dtype=np.int64) // step
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        # Holidays would shift a count of trading days off the days of the week.
        weekdays, season = np.unique(index.day_of_week, return_inverse=True)
        if len(weekdays) == seasons and np.diff(season).astype(bool).mean() > 0.9:
            return season
    return times - 1
