"""Data and reference values for the tests of cointegration."""

from functools import cache
from pathlib import Path

import cotrend as ct
import numpy as np
import pandas as pd
from scipy.signal import lfilter

CASES = ("none", "restricted-const", "const", "restricted-trend", "trend", "restricted-quadratic")
GRETL_CASES = CASES[:5]


@cache
def reference(program):
    """The matrices that a script in tests/cointegration/reference wrote, by key."""
    path = Path(__file__).parents[1] / "cointegration" / "reference" / f"{program}.csv"
    lines = (line.split(",") for line in path.read_text().splitlines())
    return {key: np.array(values, float).reshape(int(rows), -1) for key, rows, *values in lines}


def macro():
    """The four series behind the reference values."""
    data = ct.datasets.us_macro()
    logs = 100 * np.log(data[["realcons", "realinv", "realgdp"]])
    return logs.set_axis(["cons", "invest", "gdp"], axis=1).assign(rate=data["tbilrate"])


def dated(path):
    return pd.read_csv(path, index_col="date", parse_dates=True)


def simulate(case, periods, random, *, width=3, rank=1):
    """A VAR(1) of this case: y_i = 2·y_last + terms + an AR(1) for i < rank, and random walks.

    Returns the data and their deterministic part. Each case has every term that it allows.
    """
    level = CASES.index(case)
    t = np.arange(1.0, periods + 1)
    trends = (level >= 2) * 0.5 * t + (level >= 4) * 0.01 * t**2
    inside = (level >= 1) * 5 + (level >= 3) * 0.2 * t + (level >= 5) * 0.003 * t**2
    mean = np.outer(trends, np.r_[np.full(rank, 2), np.ones(width - rank)])
    mean[:, :rank] += inside[:, None]
    shocks = random.standard_normal((width, periods))
    shocks[rank:] = shocks[rank:].cumsum(axis=1)
    shocks[:rank] = lfilter([1], [1, -0.5], shocks[:rank]) + 2 * shocks[-1]
    return mean + shocks.T, mean
