"""Vector autoregressions."""

from __future__ import annotations

import cotrend as ct
import numpy as np
import tsecon
from harness import Case, job
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR


def persistent_panel() -> np.ndarray:
    random = np.random.default_rng(0)
    shocks = random.standard_normal((5000, 20)) + random.standard_normal((5000, 1))
    return np.ascontiguousarray(lfilter([1], [1, -1.2, 0.25], shocks, axis=0))


@job("VAR(8) and a 24-step forecast, 5,000 x 20", target=4)
def fit_and_forecast() -> Case:
    data = persistent_panel()

    def ours():
        forecast = ct.VAR(8).fit(data).forecast(24)
        return forecast.mean, forecast.lower, forecast.upper

    def by_tsecon():
        forecast = tsecon.var_forecast(data, lags=8, steps=24)
        return forecast["point"], forecast["lower"], forecast["upper"]

    def check(ours, name, theirs):
        np.testing.assert_allclose(ours, theirs, atol=1e-8)

    peers = {
        "tsecon": by_tsecon,
        "statsmodels": lambda: VAR(data).fit(8).forecast_interval(data[-8:], 24),
    }
    return Case(ours, peers, check)


@job('VAR("bic", max_lags=12), 5,000 x 20', target=40)
def order_selection() -> Case:
    data = persistent_panel()

    def ours():
        fit = ct.VAR("bic", max_lags=12).fit(data)
        return fit.lags, fit.lag_table

    def check(ours, name, theirs):
        assert ours[0] == theirs.bic
        np.testing.assert_allclose(ours[1]["bic"], theirs.ics["bic"], atol=1e-8)

    return Case(ours, {"statsmodels": lambda: VAR(data).select_order(12)}, check)
