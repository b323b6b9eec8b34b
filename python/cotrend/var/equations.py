"""The regressors of a VAR, and the choice of its order."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cotrend import _native
from cotrend.core import options
from cotrend.data import limits
from cotrend.data.containers import FloatArray
from cotrend.data.panel import Panel
from cotrend.errors import SpecError, counted, naming
from cotrend.regression.result import information_criteria


class Equations(NamedTuple):
    """Every equation regresses on `terms` deterministic terms, then each series' lags in turn."""

    data: FloatArray
    terms: int
    orders: list[int]

    @property
    def longest(self) -> int:
        """The highest order."""
        return max(self.orders)

    @property
    def nobs(self) -> int:
        """The rows of each equation."""
        return len(self.data) - self.longest

    @property
    def size(self) -> int:
        """The regressors of each equation."""
        return self.terms + sum(self.orders)

    def rows(self, series: int) -> range:
        """The positions of one series' lags among the regressors."""
        first = self.terms + sum(self.orders[:series])
        return range(first, first + self.orders[series])

    def term_names(self, names: pd.Index) -> Iterator[str]:
        """The regressors' names."""
        yield from options.TREND_TERMS["ct"][: self.terms]
        for name, order in zip(names, self.orders, strict=True):
            yield from (f"{name}.L{lag}" for lag in range(1, order + 1))

    def slopes(self, params: FloatArray) -> FloatArray:
        """The lags' coefficients as `Dynamics` holds them, with zeros past a series' order."""
        width = len(self.orders)
        slopes = np.zeros((self.longest * width, width), order="F")
        rows = [lag * width + i for i, order in enumerate(self.orders) for lag in range(order)]
        slopes[rows] = params[self.terms :]
        return slopes


def require_estimable(equations: Equations, sample: Panel, bound: str = "") -> None:
    """Refuse a system too large, or a sample that would leave `sigma_u` singular."""
    columns = equations.size + sample.width
    if columns > limits.MAX_REGRESSORS:
        raise SpecError(
            f"A VAR is limited to {limits.MAX_REGRESSORS:,} series and regressors together, and "
            f"this one has {columns:,}. Use fewer series or lags, or a model for wide panels, such "
            "as CommonTrends or DynamicFactor."
        )
    lags = bound + counted(equations.longest, "lag")
    user = f"a VAR of {counted(sample.width, 'series')} with {lags}"
    sample.require_rows(equations.longest + columns, user)


def ln_det_by_order(sample: Panel, terms: int, max_lags: int | None) -> FloatArray:
    """ln|Σ̂| of the orders from 0 up, all on the rows of the highest."""
    most = default_max_lags(sample, terms) if max_lags is None else max_lags
    require_estimable(Equations(sample.values, terms, [most] * sample.width), sample, "up to ")
    lagged = (f"{name}.L{lag}" for lag in range(1, most + 1) for name in sample.names)
    with naming([*options.TREND_TERMS["ct"][:terms], *lagged, *sample.names]):
        return np.asarray(_native.var_orders(sample.values, terms, most)["ln_det"])


def default_max_lags(sample: Panel, terms: int) -> int:
    """The highest order that a criterion considers, beside `terms` other regressors."""
    # As the regressors near the rows, ln|Σ̂| plunges and every criterion picks the highest order.
    three_rows_each = (len(sample) - 3 * terms) // (3 * sample.width + 1)
    within_limit = (limits.MAX_REGRESSORS - terms) // sample.width - 1
    return max(1, min(round(12 * (len(sample) / 100) ** 0.25), three_rows_each, within_limit))


def penalties(nobs: int) -> dict[str, float]:
    """What each criterion adds to ln|Σ̂| for one coefficient."""
    # At a variance of 1 a single equation's criteria are their penalties alone.
    return information_criteria(nobs, 1, nobs)


def system_criteria(ln_det: Any, coefficients: Any, nobs: int) -> dict[str, Any]:
    """ln|Σ̂| plus each criterion's penalty."""
    return {name: ln_det + coefficients * cost for name, cost in penalties(nobs).items()}


def criteria_by_order(
    ln_det: FloatArray, nobs: int, terms: int, width: int
) -> dict[str, FloatArray]:
    """The criteria of the orders from 0 up, and Akaike's final prediction error."""
    sizes = terms + width * np.arange(len(ln_det))
    table = system_criteria(ln_det, width * sizes, nobs)
    with np.errstate(over="ignore", under="ignore"):
        return table | {"fpe": np.exp(ln_det + width * np.log((nobs + sizes) / (nobs - sizes)))}
