"""The null distribution of the Dickey–Fuller t ratio, from MacKinnon's response surfaces.

The p-values are those of MacKinnon (1994), *Journal of Business & Economic Statistics* 12(2), and
the critical values those of MacKinnon (2010), Queen's Economics Department Working Paper 1227. The
coefficients are as statsmodels tabulates them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from cotrend.core.hypothesis import SIGNIFICANCE_LEVELS
from cotrend.data.containers import FloatArray


class _Probit(NamedTuple):
    """The normal quantile of the p-value, as two polynomials in the statistic."""

    left: tuple[float, ...]
    right: tuple[float, ...]
    join: float
    # Outside this range the polynomials turn back, and the p-value is 0 or 1.
    lowest: float
    highest: float


# Both tables are keyed by the trend and the number of integrated series, which is 1 for a unit-root
# test and more for a test on the residuals of a cointegrating regression.
_PROBITS = {
    ("n", 1): _Probit(
        (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066), -1.04, -19.04, math.inf
    ),
    ("c", 1): _Probit(
        (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368), -1.61, -18.83, 2.74
    ),
    ("ct", 1): _Probit(
        (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285), -2.89, -16.18, 0.7
    ),
}

# Polynomials in 1/T, at 10%, 5% and 1%.
_CRITICAL = {
    ("n", 1): (
        (-1.61682, 0.2656, -2.714, 25.364),
        (-1.94100, -0.2686, -3.365, 31.223),
        (-2.56574, -2.2358, -3.627, 0.0),
    ),
    ("c", 1): (
        (-2.56677, -1.5384, -2.809, 0.0),
        (-2.86154, -2.8903, -4.234, -40.040),
        (-3.43035, -6.5393, -16.786, -79.433),
    ),
    ("ct", 1): (
        (-3.12705, -2.5856, -3.925, -22.380),
        (-3.41049, -4.3904, -9.036, -45.374),
        (-3.95877, -9.0531, -28.428, -134.155),
    ),
}


def pvalues(stats: FloatArray, trend: str, series: int = 1) -> FloatArray:
    """Large-sample left-tail probabilities; NaN stays NaN."""
    from scipy import special

    probit = _PROBITS[trend, series]
    quantiles = np.select(
        [stats < probit.lowest, stats > probit.highest, stats <= probit.join],
        [-np.inf, np.inf, polyval(stats, probit.left)],
        polyval(stats, probit.right),
    )
    return np.asarray(special.ndtr(quantiles))


def critical_values(nobs: int, trend: str, series: int = 1) -> dict[float, float]:
    """The critical values for a test equation of `nobs` rows."""
    surfaces = zip(SIGNIFICANCE_LEVELS, _CRITICAL[trend, series], strict=True)
    return {size: float(polyval(1 / nobs, surface)) for size, surface in surfaces}
