"""Every model and test behind one interface, for the rules that all of them must keep."""

from collections.abc import Callable
from dataclasses import dataclass

import cotrend as ct
import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Subject:
    """A model or a test. `build` makes the spec or the function, given two series' names."""

    build: Callable
    width: int = 6
    # Missing values inside the sample are filtered through, and not refused.
    gaps: bool = False
    # Collinear series are refused.
    regression: bool = False
    # A series that cannot be used is reported, and the others go on.
    skips: bool = False
    # How closely two runs agree whose data differ by rounding; optimisers stop at a tolerance.
    tolerance: float = 1e-7

    def data(self, seed=0):
        """Ten years of monthly series around one common trend."""
        rng = np.random.default_rng(seed)
        trend, noise = (0.1 + rng.normal(size=(120, 1))).cumsum(axis=0), rng.normal(size=(120, 6))
        for t in range(2, 120):
            noise[t, 0] += 1.1 * noise[t - 1, 0] - 0.6 * noise[t - 2, 0]
        values = 50 + trend * rng.uniform(0.7, 1.5, 6) + noise
        index = pd.period_range("2001-01", periods=120, freq="M")
        return pd.DataFrame(values, index, [f"y{j}" for j in range(6)]).iloc[:, : self.width]

    def run(self, data, y="y0", x="y1"):
        """The result of fitting or testing."""
        built = self.build(y, x)
        return built.fit(data) if isinstance(built, ct.Spec) else built(data)


def _iterative(build, **traits):
    return Subject(build, tolerance=2e-3, **traits)


MODELS = {
    "RandomWalk": Subject(lambda y, x: ct.RandomWalk(drift=True), gaps=True),
    "ADL": Subject(lambda y, x: ct.ADL(y, lags=2, exog={x: [3, 4]}, cov="hac"), 2, regression=True),
    "CochraneOrcutt": _iterative(lambda y, x: ct.CochraneOrcutt(y, exog={x: [3]}), width=2),
    "VAR": Subject(lambda y, x: ct.VAR("bic", max_lags=3, cov="robust"), 3, regression=True),
    "VECM": Subject(lambda y, x: ct.VECM(2), 3, regression=True),
    "PCAFactors": Subject(lambda y, x: ct.PCAFactors(1), gaps=True),
    "DiffusionIndex": Subject(lambda y, x: ct.DiffusionIndex(y, n_factors=1, lags=2), gaps=True),
    "NonlinearAR": _iterative(lambda y, x: ct.NonlinearAR(1, hidden_units=1), width=1),
    "DynamicFactor": _iterative(lambda y, x: ct.DynamicFactor(1), gaps=True),
    "CommonTrends": _iterative(lambda y, x: ct.CommonTrends(1), gaps=True),
    "CommonTrends-ar1": _iterative(
        lambda y, x: ct.CommonTrends(1, trend="ct", idiosyncratic="ar1", trend_lags=1), gaps=True
    ),
    "AutoTrends": _iterative(lambda y, x: ct.AutoTrends(), gaps=True, skips=True),
    "BeveridgeNelson": _iterative(lambda y, x: ct.BeveridgeNelson((1, 1)), width=1, gaps=True),
    "UnobservedComponents": _iterative(lambda y, x: ct.UnobservedComponents(2), width=1, gaps=True),
}
TESTS = {
    "adf": Subject(lambda y, x: ct.adf, 1),
    "dfgls": Subject(lambda y, x: ct.dfgls, 1),
    "kpss": Subject(lambda y, x: ct.kpss, 1),
    "linearity_test": Subject(lambda y, x: ct.linearity_test, 1),
    "unit_roots": Subject(lambda y, x: ct.unit_roots, skips=True),
    "integration_order": Subject(lambda y, x: ct.integration_order),
    "johansen": Subject(lambda y, x: ct.johansen, 3, regression=True),
    "engle_granger": Subject(
        lambda y, x: lambda data: ct.engle_granger(data, y), 3, regression=True
    ),
    "count_factors": Subject(lambda y, x: ct.count_factors, gaps=True),
    "count_trends": Subject(lambda y, x: ct.count_trends, gaps=True),
    "fit_many": Subject(lambda y, x: lambda data: ct.fit_many(ct.VAR(1), data), skips=True),
    "backtest": Subject(
        lambda y, x: lambda data: ct.backtest(ct.VAR(1), data, start=110, horizon=3),
        3,
        regression=True,
    ),
}
SUBJECTS = MODELS | TESTS


def inference(result):
    """The findings that depend on neither the units of the data nor the order of its series."""
    if isinstance(result, ct.TestResult):
        return np.array([result.stat, result.pvalue])
    if isinstance(result, pd.DataFrame | pd.Series):
        return np.sort(result["stat"] if result.ndim == 2 else result)
    for name in ("table", "counts", "count", "explained"):
        if hasattr(result, name):
            return np.ravel(getattr(result, name)).astype(float)
    return np.array([getattr(result, "nobs", 0)])


def in_units(result):
    """The estimates in the units of the data, as two tables by series: a level and a spread."""
    if hasattr(result, "forecast"):
        forecast = result.forecast(3)
        return forecast.mean, forecast.upper - forecast.lower
    if hasattr(result, "filled"):
        return result.fittedvalues, result.resid
    return pd.DataFrame(), pd.DataFrame()


def assert_same(result, expected, tolerance=1e-12, scale=1.0, shift=0.0):
    """Two results agree, the first being for ``scale * data + shift``."""
    np.testing.assert_allclose(inference(result), inference(expected), tolerance, tolerance)
    for ours, theirs, offset in zip(in_units(result), in_units(expected), (shift, 0), strict=True):
        ours = ((ours - offset) / scale)[theirs.columns] if theirs.size else ours
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=10 * tolerance)
