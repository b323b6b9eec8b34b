"""The null distribution of the Dickey–Fuller t ratio, from MacKinnon's response surfaces.

The p-values are those of MacKinnon (1994), *Journal of Business & Economic Statistics* 12(2), and
the critical values those of MacKinnon (2010), Queen's Economics Department Working Paper 1227. The
coefficients are as statsmodels tabulates them.
"""

from __future__ import annotations

import math
from statistics import NormalDist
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


MOST_SERIES = 6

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
    ("n", 2): _Probit(
        (1.9129, 1.3857, 0.035322), (1.5578, 0.8558, -0.2083, -0.033549), -1.53, -19.62, 1.51
    ),
    ("c", 2): _Probit(
        (2.92, 1.5012, 0.039796), (2.1945, 0.64695, -0.29198, -0.042377), -2.62, -18.86, 0.92
    ),
    ("ct", 2): _Probit(
        (3.6646, 1.5419, 0.036448), (2.85, 0.5272, -0.36622, -0.051695), -3.19, -21.15, 0.63
    ),
    ("n", 3): _Probit(
        (2.7648, 1.4502, 0.034186), (2.2268, 0.68093, -0.32362, -0.054448), -2.68, -21.21, 0.86
    ),
    ("c", 3): _Probit(
        (3.4699, 1.4856, 0.03164), (2.5893, 0.45168, -0.36529, -0.050074), -3.13, -23.48, 0.55
    ),
    ("ct", 3): _Probit(
        (4.0983, 1.5173, 0.029898), (3.221, 0.5255, -0.32685, -0.041501), -3.5, -25.37, 0.71
    ),
    ("n", 4): _Probit(
        (3.4336, 1.4835, 0.0319), (2.7654, 0.64502, -0.30811, -0.044946), -3.09, -23.25, 0.88
    ),
    ("c", 4): _Probit(
        (3.9673, 1.4777, 0.026315), (3.0387, 0.45452, -0.33666, -0.041921), -3.47, -28.07, 0.61
    ),
    ("ct", 4): _Probit(
        (4.5844, 1.5338, 0.028796), (3.652, 0.59758, -0.27483, -0.032081), -3.65, -26.63, 0.93
    ),
    ("n", 5): _Probit(
        (4.0999, 1.5533, 0.0359), (3.2684, 0.68051, -0.26778, -0.034972), -3.07, -21.63, 1.05
    ),
    ("c", 5): _Probit(
        (4.5509, 1.5338, 0.029545), (3.5049, 0.52098, -0.29158, -0.033468), -3.78, -25.96, 0.79
    ),
    ("ct", 5): _Probit(
        (5.0722, 1.5634, 0.029472), (4.0712, 0.66428, -0.23464, -0.02546), -3.8, -26.53, 1.19
    ),
    ("n", 6): _Probit(
        (4.5388, 1.5344, 0.029807), (3.7268, 0.7167, -0.23648, -0.028288), -3.77, -25.74, 1.24
    ),
    ("c", 6): _Probit(
        (5.1399, 1.6036, 0.034445), (3.9489, 0.58933, -0.25359, -0.02721), -3.93, -23.27, 1.0
    ),
    ("ct", 6): _Probit(
        (5.53, 1.5914, 0.030392), (4.4735, 0.71757, -0.20681, -0.021196), -4.36, -26.18, 1.42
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
    ("c", 2): (
        (-3.04445, -4.2412, -2.72, 0.0),
        (-3.33613, -6.1101, -6.823, 0.0),
        (-3.89644, -10.9519, -33.527, 0.0),
    ),
    ("ct", 2): (
        (-3.49631, -7.0815, -7.538, 21.892),
        (-3.78057, -9.5106, -12.074, 0.0),
        (-4.32762, -15.4387, -35.679, 0.0),
    ),
    ("c", 3): (
        (-3.45218, -6.2143, -3.718, 0.0),
        (-3.74066, -8.5632, -10.852, 27.982),
        (-4.29374, -14.4354, -33.195, 47.433),
    ),
    ("ct", 3): (
        (-3.83511, -9.0723, -8.504, 35.403),
        (-4.1189, -11.8922, -19.031, 77.332),
        (-4.66305, -18.7688, -49.793, 104.244),
    ),
    ("c", 4): (
        (-3.8102, -8.3931, -4.137, 0.0),
        (-4.096, -11.2349, -11.175, 0.0),
        (-4.64332, -18.1031, -37.972, 0.0),
    ),
    ("ct", 4): (
        (-4.14633, -11.25, -9.873, 54.109),
        (-4.42871, -14.5876, -18.228, 39.647),
        (-4.9694, -22.4694, -52.599, 51.314),
    ),
    ("c", 5): (
        (-4.13157, -10.7417, -3.784, 0.0),
        (-4.41519, -14.0405, -12.575, 0.0),
        (-4.95756, -21.8883, -45.142, 0.0),
    ),
    ("ct", 5): (
        (-4.43422, -13.6078, -10.238, 76.781),
        (-4.71537, -17.3569, -22.66, 91.359),
        (-5.25276, -26.2183, -59.631, 50.646),
    ),
    ("c", 6): (
        (-4.42501, -13.1875, -5.104, 27.877),
        (-4.70693, -16.9178, -17.492, 60.007),
        (-5.24568, -25.6688, -57.737, 88.639),
    ),
    ("ct", 6): (
        (-4.70233, -16.1253, -9.836, 94.272),
        (-4.98228, -20.305, -25.224, 132.03),
        (-5.51727, -29.976, -75.222, 202.253),
    ),
}


def _normal_cdf(x: FloatArray) -> FloatArray:
    """SciPy's would cost a command a third of a second to import."""
    return np.reshape([math.erfc(-z / math.sqrt(2)) / 2 for z in np.ravel(x).tolist()], np.shape(x))


def pvalues(stats: FloatArray, trend: str, series: int = 1) -> FloatArray:
    """Large-sample left-tail probabilities; NaN stays NaN."""
    probit = _PROBITS[trend, series]
    quantiles = np.select(
        [stats < probit.lowest, stats > probit.highest, stats <= probit.join],
        [-np.inf, np.inf, polyval(stats, probit.left)],
        polyval(stats, probit.right),
    )
    return _normal_cdf(quantiles)


def critical_values(nobs: int, trend: str, series: int = 1) -> dict[float, float]:
    """The critical values for a test equation of `nobs` rows."""
    if (trend, series) not in _CRITICAL:
        # There is no surface for residuals without a constant, so the p-values are inverted.
        constant, slope, curve = _PROBITS[trend, series].left
        gaps = {size: constant - NormalDist().inv_cdf(size) for size in SIGNIFICANCE_LEVELS}
        return {
            size: (math.sqrt(slope**2 - 4 * curve * gap) - slope) / (2 * curve)
            for size, gap in gaps.items()
        }
    surfaces = zip(SIGNIFICANCE_LEVELS, _CRITICAL[trend, series], strict=True)
    return {size: float(polyval(1 / nobs, surface)) for size, surface in surfaces}
