"""The estimate of an error-correction model: its normalisation and its standard errors."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cotrend import _native
from cotrend.cointegration.equations import Equations, triangle_of
from cotrend.data.containers import FloatArray

# A block of β that is conditioned worse than this counts as singular: solving the relations for
# those series would multiply the others by thousands.
SINGULAR = 1e-3


def relation_space(beta: FloatArray, sigma: FloatArray) -> FloatArray:
    """An orthonormal basis of β's rows for the series, each series in units of its innovations.

    The smallest singular value of r of its rows is their *conditioning*: 1 if the relations hold
    only those series, and 0 if they cannot be solved for them.
    """
    return np.linalg.qr(beta[-len(sigma) :] * np.sqrt(sigma.diagonal())[:, None])[0]


def conditioning(blocks: FloatArray) -> FloatArray:
    """The smallest singular value of a square block, or of each in a stack."""
    return np.asarray(np.linalg.svd(blocks, compute_uv=False).min(axis=-1, initial=1.0))


def best_rows(space: FloatArray) -> NDArray[np.int64]:
    """A well-conditioned set of r series, found by pivoting."""
    from scipy import linalg

    return np.sort(linalg.qr(space.T, mode="r", pivoting=True)[1][: space.shape[1]]).astype(int)


def solved_for(beta: FloatArray, sigma: FloatArray, pivots: NDArray[np.int64]) -> FloatArray:
    """The same relations with an identity matrix on the series `pivots`."""
    rows, units = pivots + len(beta) - len(sigma), np.sqrt(sigma.diagonal())[pivots]
    solved = beta @ np.linalg.inv(beta[rows] * units[:, None]) * units
    solved[rows] = np.eye(len(rows))
    return np.asarray(solved)


def normalising_rows(beta: FloatArray, sigma: FloatArray) -> NDArray[np.int64]:
    """The first r series, unless the relations cannot be solved for them."""
    space, rank = relation_space(beta, sigma), beta.shape[1]
    return np.arange(rank) if conditioning(space[:rank]) > SINGULAR else best_rows(space)


def _root_inverse_diagonal(table: FloatArray) -> FloatArray:
    """The square roots of the diagonal of (X′X)⁻¹."""
    inverse = np.linalg.inv(triangle_of(table))
    return np.asarray(np.linalg.norm(inverse, axis=1))


def estimate(equations: Equations, rank: int, *, unrestricted: bool) -> dict[str, Any]:
    """Parameters and standard errors, their rows in the order of the equations' columns.

    `bse` is of the short-run coefficients and then of α′, or of the levels' if `unrestricted`.
    """
    with equations.naming():
        found = _native.vecm_estimate(equations, rank)
    triangle, sigma, levels = found.pop("triangle"), found["sigma"], equations.level_columns
    pivots = normalising_rows(found["beta"], sigma)
    rows = pivots + len(equations.case.restricted)
    alpha, beta = found["alpha"] @ found["beta"][rows].T, solved_for(found["beta"], sigma, pivots)

    # β converges faster than the rest, which are therefore least squares given β.
    long_run = triangle[:, levels] if unrestricted else triangle[:, levels] @ beta
    regressors = np.hstack([triangle[:, : levels.start], long_run])
    # As in gretl, the degrees of freedom also pay for each equation's share of β.
    shared = rank * (len(beta) - rank) // equations.width
    inflation = equations.nobs / (equations.nobs - levels.start - rank - shared)
    bse = np.outer(_root_inverse_diagonal(regressors), np.sqrt(inflation * sigma.diagonal()))

    # The free rows of β are mixed normal, with variance (α′Σ⁻¹α)⁻¹ ⊗ (R′R)⁻¹ for their levels R.
    free = np.delete(np.arange(len(beta)), rows)
    by_row = _root_inverse_diagonal(triangle[levels, levels][:, free])
    units = np.sqrt(sigma.diagonal())[:, None]
    whitened = np.linalg.solve(np.linalg.cholesky(sigma / units / units.T), alpha / units)
    beta_se = np.zeros_like(beta)
    beta_se[free] = np.sqrt(inflation) * np.outer(by_row, _root_inverse_diagonal(whitened))
    return found | {"alpha": alpha, "beta": beta, "bse": bse, "beta_se": beta_se, "pivots": pivots}
