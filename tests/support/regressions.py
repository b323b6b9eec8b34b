"""Simulated equations, and statsmodels as their oracle."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.signal import lfilter

COVARIANCES = [
    {"cov": "classical"},
    {"cov": "robust"},
    {"cov": "robust", "df_correction": False},
    {"cov": "hac", "hac_lags": 5},
]


def simulate(nobs, seed=0, *, own=(0.5, -0.2), errors=()):
    """y on its own lags, on x at lags 0 and 1 and on z at lag 2, with autoregressive errors."""
    shocks = np.random.default_rng(seed).normal(size=(3, nobs + 50))
    x, z = lfilter([1], [1, -0.6], shocks[0]) + 2, shocks[1]
    noise = lfilter([1], np.r_[1, -np.array(errors)], shocks[2])
    drive = 1 + lfilter([0.8, 0.3], 1, x) + lfilter([0, 0, -0.5], 1, z) + noise
    y = lfilter([1], np.r_[1, -np.array(own)], drive)
    dates = pd.period_range("1900-01", periods=nobs, freq="M")
    return pd.DataFrame({"y": y[50:], "x": x[50:], "z": z[50:]}, index=dates)


def lagged_table(data, lags, trend="c"):
    """The target y and its regressors, by pandas' shift."""
    terms = {"const": 1.0, "trend": np.arange(1.0, len(data) + 1)}
    table = pd.DataFrame(dict(list(terms.items())[: len(trend.strip("n"))]), index=data.index)
    for name, listed in lags.items():
        for lag in listed:
            table[f"{name}.L{lag}"] = data[name].shift(lag)
    table = pd.concat([data["y"], table], axis=1).dropna()
    return table["y"], table.drop(columns="y")


def ols(y, x, cov="classical", hac_lags=0, df_correction=True):
    if cov == "classical":
        return sm.OLS(y, x).fit()
    settings = {"maxlags": hac_lags, "use_correction": df_correction}
    return sm.OLS(y, x).fit(cov_type="HAC", cov_kwds=settings)


def chow(y, x, tested, split, **covariance):
    """The F statistic of a regression that holds the products with the dummy."""
    x = np.asarray(x)
    both = np.column_stack([x, x[:, tested] * (np.arange(len(x)) >= split)[:, None]])
    return ols(np.asarray(y), both, **covariance).f_test(np.eye(both.shape[1])[x.shape[1] :])
