"""The backtest's shortcut for an ADL: all origins in a few native calls."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cotrend import _native
from cotrend.core import options
from cotrend.core.inference import critical_value
from cotrend.core.model import OriginForecasts
from cotrend.data import limits
from cotrend.data.panel import Panel
from cotrend.regression.equation import Equation, Lags, default_max_lags, extents, own_lags
from cotrend.regression.result import information_criteria

if TYPE_CHECKING:
    from cotrend.regression.adl import ADL

Rows: TypeAlias = NDArray[np.int64]


def forecast_origins(
    spec: ADL, panel: Panel, starts: Rows, stops: Rows, horizon: int, level: float
) -> OriginForecasts | None:
    """See `Spec._forecast_origins`. Gaps, ragged ends and every refusal are left to `fit`."""
    samples = _Samples(spec, panel, starts, stops)
    needs_future = any(lag < horizon for _, lag in samples.given)
    # Without a constant, least squares would not notice a constant series, which `fit` refuses.
    if needs_future or spec.trend == "n":
        return None
    which = np.flatnonzero(samples.unbroken())
    if isinstance(spec.lags, str):
        groups = samples.by_chosen_order(which)
    else:
        groups = {own_lags(spec.lags): which}
    mean, se = np.full((2, len(stops), horizon, 1), np.nan)
    for own, members in groups.items():
        fitted, _, fits = samples.fit(own, members, horizon)
        finite = np.isfinite(fits["mean"] + fits["se"]).all(axis=1)
        mean[fitted[finite], :, 0], se[fitted[finite], :, 0] = (
            fits["mean"][finite],
            fits["se"][finite],
        )
    width = critical_value(level) * se
    return OriginForecasts(panel.names[:1], mean, mean - width, mean + width)


class _Samples:
    """The training samples. `which` is always some of them, by position."""

    def __init__(self, spec: ADL, panel: Panel, starts: Rows, stops: Rows) -> None:
        self.spec, self.panel, self.stops = spec, panel, stops
        # Samples × series: the row of the first value.
        self.firsts = np.maximum(starts[:, None], extents(panel)[0])
        self.others = list((spec.exog or {}).values())
        self.given = [(j, lag) for j, lags in enumerate(self.others, 1) for lag in lags]
        self.deterministic = len(options.TREND_TERMS[spec.trend])
        self.fixed = self.deterministic + len(self.given)

    def unbroken(self) -> NDArray[np.bool_]:
        """Whether every series runs without a gap from its first value to the origin."""
        rows = np.arange(len(self.panel))[:, None]
        last_gap = np.maximum.accumulate(np.where(np.isnan(self.panel.values), rows, -1))
        return np.asarray((last_gap[self.stops - 1] < self.firsts).all(axis=1))

    def _first_explained(self, own: Lags, which: Rows) -> Rows:
        longest = [max(lags, default=0) for lags in (own, *self.others)]
        return np.asarray((self.firsts[which] + longest).max(axis=1))

    def fit(self, own: Lags, which: Rows, horizon: int) -> tuple[Rows, Rows, dict[str, Any]]:
        """Those that are long enough, their lengths, and their fits with the own lags last."""
        first, count = self._first_explained(own, which), self.fixed + len(own)
        enough = (self.stops[which] - first > count) & (count <= limits.MAX_REGRESSORS)
        which, first, stops = which[enough], first[enough], self.stops[which[enough]]
        lags = [*self.given, *((0, lag) for lag in own)]
        terms = Equation(self.panel, self.deterministic, lags, len(self.panel), 0)
        fits = _native.equation_origins(terms, first.tolist(), stops.tolist(), horizon)
        return which, stops - first, fits

    def by_chosen_order(self, which: Rows) -> dict[Lags, Rows]:
        """The samples, grouped by the lags that the criterion chooses for each."""
        if self.spec.max_lags is None:
            static = self.stops[which] - self._first_explained((), which)
            largest = np.array([default_max_lags(max(n, 0), self.fixed) for n in static.tolist()])
        else:
            largest = np.full(len(which), self.spec.max_lags)
        orders = np.full(len(self.stops), -1)
        for most in np.unique(largest[largest >= 0]).tolist():
            fitted, nobs, fits = self.fit(own_lags(most), which[largest == most], 0)
            ssr, counts = fits["nested_ssr"][:, self.fixed :], self.fixed + np.arange(most + 1)
            values = information_criteria(ssr, counts, nobs[:, None])[str(self.spec.lags)]
            orders[fitted] = np.where(np.isnan(ssr[:, 0]), -1, values.argmin(axis=1))
        return {own_lags(p): np.flatnonzero(orders == p) for p in set(orders.tolist()) - {-1}}
