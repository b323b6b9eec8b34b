"""The common-trend model by its dense NT × NT formulas, stacked period after period."""

import numpy as np
from scipy import linalg, stats


def trend_covariance(periods, trend_ar):
    """Of the stacked trends, whose changes follow a VAR from zero."""
    m = len(trend_ar)
    whitening = np.eye(periods * m)
    for lag in range(1, trend_ar.shape[1] // m + 1):
        whitening -= np.kron(np.eye(periods, k=-lag), trend_ar[:, (lag - 1) * m : lag * m])
    root = np.kron(np.tri(periods), np.eye(m)) @ np.linalg.inv(whitening)
    return root @ root.T


def noise_covariance(periods, noise_var, noise_ar):
    n = len(noise_var)
    whitening = np.eye(periods * n) - np.kron(np.eye(periods, k=-1), np.diag(noise_ar))
    root = np.linalg.inv(whitening) * np.sqrt(np.tile(noise_var, periods))
    return root @ root.T


def differences_llf(values, loadings, noise_var, drift=0.0):
    changes = np.diff(values, axis=0) - drift
    k = 2 * np.eye(len(changes)) - np.eye(len(changes), k=1) - np.eye(len(changes), k=-1)
    cov = np.kron(np.eye(len(changes)), loadings @ loadings.T) + np.kron(k, np.diag(noise_var))
    return stats.multivariate_normal(cov=cov).logpdf(changes.ravel())


class Dense:
    """The levels, with the regressors' coefficients at their GLS values. NaN is missing."""

    def __init__(self, values, regressors, loadings, noise_var, noise_ar=None, trend_ar=None):
        (periods, n), m = values.shape, loadings.shape[1]
        noise_ar = np.zeros(n) if noise_ar is None else noise_ar
        self.prior = trend_covariance(periods, np.empty((m, 0)) if trend_ar is None else trend_ar)
        self.load = np.kron(np.eye(periods), loadings)
        self.cov = self.load @ self.prior @ self.load.T
        self.cov += noise_covariance(periods, noise_var, noise_ar)
        self.shape, self.seen = values.shape, ~np.isnan(values.ravel())
        design, y = np.kron(regressors, np.eye(n)), values.ravel()[self.seen]
        own = self.cov[np.ix_(self.seen, self.seen)]
        whiten = np.linalg.inv(linalg.cholesky(own, lower=True))
        solution = np.linalg.lstsq(whiten @ design[self.seen], whiten @ y, rcond=None)[0]
        self.coefficients = solution.reshape(-1, n).T
        self.mean = design @ solution
        self.centred = values.ravel() - self.mean
        self.llf = stats.multivariate_normal(cov=own).logpdf(self.centred[self.seen])

    def _given(self, cross, variance, until=None):
        seen = self.seen & (np.arange(len(self.seen)) < (until or self.shape[0]) * self.shape[1])
        gain = np.linalg.solve(self.cov[np.ix_(seen, seen)], cross[:, seen].T).T
        left = variance - (gain * cross[:, seen]).sum(axis=1)
        by_period = (self.shape[0], -1)
        return (gain @ self.centred[seen]).reshape(by_period), left.reshape(by_period)

    def trends(self, until=None):
        """Means and variances, given the first `until` periods."""
        return self._given(self.prior @ self.load.T, np.diag(self.prior), until)

    def cells(self):
        mean, variance = self._given(self.cov, np.diag(self.cov))
        return mean + self.mean.reshape(self.shape), variance
