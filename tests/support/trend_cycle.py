"""Trend-cycle models written out as one multivariate normal, with no filter."""

import numpy as np
import pandas as pd
from scipy import linalg, signal, stats

# Enough past shocks for every cycle in the tests to have forgotten its start.
PAST = 600


def lags(params, part):
    return np.array([value for name, value in params.items() if name.startswith(f"{part}.")])


def responses(numerator, params, periods):
    """Periods × shocks: how an ARMA process depends on each shock, past ones included."""
    impulse = np.eye(1, PAST + periods)[0]
    weights = signal.lfilter(numerator, np.r_[1, -lags(params, "ar")], impulse)
    return linalg.toeplitz(weights, 0 * weights)[PAST:]


class Dense:
    """The levels less the first, and the cycle, as loadings on independent unit shocks."""

    def __init__(self, series, params, breaks=()):
        self.y = np.asarray(series, dtype=float)
        periods = len(self.y)
        changes = [value for name, value in params.items() if name.startswith("drift_change")]
        drift = np.full(periods, params["drift"])
        for row, change in zip(breaks, changes, strict=True):
            drift[row:] += change
        self.mean = self.y[0] + drift.cumsum() - drift[0]
        if "sigma" in params:
            level = params["sigma"] * responses(np.r_[1, lags(params, "ma")], params, periods)
            level = level.cumsum(axis=0)
        else:
            corr = params.get("corr", 0)
            cycle = params["sigma_cycle"] * responses([1], params, periods)
            self.cycle = np.hstack([corr * cycle, np.sqrt(1 - corr**2) * cycle])
            level = self.cycle.copy()
            level[:, : PAST + periods] += params["sigma_trend"] * np.tri(PAST + periods)[PAST:]
        self.level = level - level[0]
        self.seen = np.flatnonzero(~np.isnan(self.y))[1:]

    @property
    def llf(self):
        steps = np.diff(self.level[self.seen], axis=0, prepend=0)
        errors = np.diff((self.y - self.mean)[self.seen], prepend=0)
        return stats.multivariate_normal(cov=steps @ steps.T).logpdf(errors)

    def given(self, loadings, last=np.inf):
        """The mean and standard deviation of combinations of shocks, given the data to `last`."""
        rows = self.seen[self.seen <= last]
        basis, triangle = np.linalg.qr(self.level[rows].T)
        known = loadings @ basis
        mean = known @ np.linalg.solve(triangle.T, (self.y - self.mean)[rows])
        return mean, np.linalg.norm(loadings - known @ basis.T, axis=-1)


def simulate(periods, seed, ar=(1.3, -0.5), trend=0.6, cycle=0.8, drift=0.7):
    """A random walk with drift plus an AR cycle, by quarter unless it is very long."""
    shocks = np.random.default_rng(seed).standard_normal((2, periods + PAST))
    path = signal.lfilter([cycle], np.r_[1, -np.array(ar)], shocks[0])[PAST:]
    values = (drift + trend * shocks[1, PAST:]).cumsum() + path
    index = pd.period_range("1950Q1", periods=periods, freq="Q") if periods < 1000 else None
    return pd.Series(values, index=index, name="output")
