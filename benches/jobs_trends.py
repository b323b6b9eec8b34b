"""Common trends."""

from __future__ import annotations

from typing import Any

import cotrend as ct
import numpy as np
import pandas as pd
from harness import Case, job
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter


def panel(periods: int, series: int, trends: int, noise_ar: float = 0) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    loadings, noise_var = rng.normal(size=(series, trends)), rng.uniform(0.5, 2, series)
    data, walks = ct.simulate_common_trends(loadings, noise_var, periods, seed=0)
    if not noise_ar:
        return data
    common = loadings @ walks.to_numpy().T
    return pd.DataFrame((common + lfilter([1], [1, -noise_ar], data.to_numpy().T - common)).T)


@job("CommonTrends(3), whole fit, 2,000 x 100", target=1)
def whole_fit() -> Case:
    data = panel(2000, 100, 3)

    def ours() -> Any:
        fit = ct.CommonTrends(3).fit(data)
        return fit, fit.trends

    fit = ours()[0]
    given = {"loadings": fit.loadings.to_numpy(), "noise_var": fit.noise_var.to_numpy()}
    peer = KalmanFilter(100, 3, design=given["loadings"], obs_cov=np.diag(given["noise_var"]))
    peer["transition"] = peer["selection"] = peer["state_cov"] = np.eye(3)
    peer.bind(np.ascontiguousarray(data))
    peer.initialize_known(np.zeros(3), np.eye(3))
    peer.filter_collapsed = True

    def check(answer: Any, name: str, llf: float) -> None:
        # The peer's is the likelihood of the levels, at our estimates.
        assert answer[0].converged
        assert_allclose(ct.CommonTrends(3, trend="n").evaluate(data, **given).llf, llf, rtol=1e-9)

    return Case(ours, {"statsmodels, one likelihood": peer.loglike}, check)


# One triangle of the moment matrix.
@job('CommonTrends(5, method="principal"), 2,000 x 500', target=8, flops=2000 * 500**2)
def principal_factors() -> Case:
    data = panel(2000, 500, 5)

    def with_eigh() -> Any:
        changes = np.diff(data.to_numpy(), axis=0)
        lagged = changes[1:].T @ changes[:-1] / (len(changes) - 1)
        moments = changes.T @ changes / len(changes) + (lagged + lagged.T) / 2
        noise, last = -np.diag(lagged), np.inf
        while np.abs(noise - last).max() > 1e-8:
            values, vectors = np.linalg.eigh(moments - np.diag(noise))
            loadings = vectors[:, :-6:-1] * np.sqrt(values[:-6:-1])
            noise, last = np.diag(moments) - (loadings**2).sum(axis=1), noise
        return loadings * np.sign(loadings.sum(axis=0))

    return Case(
        lambda: ct.CommonTrends(5, method="principal").fit(data).loadings,
        {"NumPy eigh": with_eigh},
        lambda ours, name, theirs: assert_allclose(ours, theirs, atol=1e-6),
    )
