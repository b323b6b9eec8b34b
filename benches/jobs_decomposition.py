"""Trend and cycle of US output."""

from __future__ import annotations

from typing import Any

import cotrend as ct
import numpy as np
import pandas as pd
import statsmodels.api as sm
from harness import Case, job


def log_output() -> pd.Series:
    return 100 * np.log(ct.datasets.us_macro()["realgdp"])


def fitted(spec: Any, series: pd.Series) -> Any:
    fit = spec.fit(series)
    _ = fit.llf, fit.params, fit.bse, fit.trend, fit.cycle
    return fit


@job("UnobservedComponents(2), all starts, 203", target=8)
def unobserved_components() -> Case:
    series, spec = log_output(), ct.UnobservedComponents(2)

    def peer() -> Any:
        return sm.tsa.UnobservedComponents(series, "rwdrift", autoregressive=2).fit(disp=False)

    def check(ours: Any, name: str, theirs: Any) -> None:
        # statsmodels treats the drift as a state, so its estimates are scored by our likelihood.
        trend, cycle, *ar = theirs.params
        values = [theirs.smoothed_state[1, -1], *ar, trend**0.5, cycle**0.5]
        at_theirs = spec.evaluate(series, dict(zip(ours.params.index, values, strict=True)))
        assert ours.llf >= at_theirs.llf - 1e-6

    return Case(lambda: fitted(spec, series), {"statsmodels": peer}, check)


@job("BeveridgeNelson((2, 2)), all starts, 203", target=10)
def beveridge_nelson() -> Case:
    series = log_output()
    changes = series.diff().dropna()

    def check(ours: Any, name: str, theirs: Any) -> None:
        assert ours.llf >= theirs.llf - 1e-6

    return Case(
        lambda: fitted(ct.BeveridgeNelson((2, 2)), series),
        {"statsmodels": lambda: sm.tsa.ARIMA(changes, order=(2, 0, 2), trend="c").fit()},
        check,
    )
