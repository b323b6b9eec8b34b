"""Measures of forecast accuracy. Arrays are origins × steps × series, NaN where there is none."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cotrend.core.inference import two_sided_pvalue
from cotrend.data.containers import FloatArray


def average(values: FloatArray) -> FloatArray:
    """The mean over origins; NaN, and no warning, where there is nothing to average."""
    return ratio(np.nansum(values, axis=0), (~np.isnan(values)).sum(axis=0))


def ratio(top: FloatArray, bottom: NDArray[np.float64 | np.int64]) -> FloatArray:
    """The quotient; NaN, and no warning, where the divisor is not positive."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def root_mean_square(errors: FloatArray) -> FloatArray:
    """The root of the mean square over origins."""
    return np.sqrt(average(errors**2))


def correlation(first: FloatArray, second: FloatArray) -> FloatArray:
    """The correlation over the origins that both have; NaN if either is constant."""
    absent = np.isnan(first + second)
    x, y = (_centred(np.where(absent, np.nan, values)) for values in (first, second))
    return np.clip(ratio(average(x * y), root_mean_square(x) * root_mean_square(y)), -1, 1)


def _centred(values: FloatArray) -> FloatArray:
    # Taking away one of the values first leaves a constant exactly zero.
    shifted = values - np.fmax.reduce(values, axis=0)
    return np.asarray(shifted - average(shifted))


def diebold_mariano(loss_gap: FloatArray, spacing: int) -> tuple[FloatArray, FloatArray]:
    """Statistics and two-sided p-values for a zero mean, for origins `spacing` periods apart.

    Errors h steps ahead overlap those of the next ceil(h / spacing) − 1 origins, so that many
    autocovariances enter the variance. Where their plain sum is not positive they get Bartlett's
    weights. The small-sample correction and Student's t are Harvey, Leybourne and Newbold's.
    """
    count = (~np.isnan(loss_gap)).sum(axis=0)
    centred = np.nan_to_num(_centred(loss_gap))
    overlap = -(-np.arange(1, loss_gap.shape[1] + 1)[:, None] // spacing)
    plain = np.einsum("ths,ths->hs", centred, centred)
    tapered = plain.copy()
    for lag in range(1, min(int(overlap.max()), len(centred))):
        products = 2 * np.einsum("ths,ths->hs", centred[lag:], centred[:-lag])
        plain += products * (lag < overlap)
        tapered += products * np.maximum(1 - lag / overlap, 0)
    correction = np.where(count > overlap, (count - overlap) * (count - overlap + 1), np.nan)
    stat = average(loss_gap) * np.sqrt(ratio(correction, np.where(plain > 0, plain, tapered)))
    return stat, two_sided_pvalue(stat, np.maximum(count - 1, 1))
