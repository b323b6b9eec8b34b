"""A common-trend fit in tables, words and pictures."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cotrend.core import charts
from cotrend.core.inference import critical_value
from cotrend.core.summary import Summary, paragraphs
from cotrend.errors import counted, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cotrend.trends.result import CommonTrendsResult

_MOST_WITH_ERRORS = 20
_MOST_DRAWN = 8
_MOST_BARS = 8
_TERMS = {"n": "none", "c": "constant", "ct": "constant and drift"}


def doubts(fit: CommonTrendsResult) -> list[str]:
    """Reasons not to trust the fit as it stands."""
    found, estimate = [], fit._estimate
    persistence = fit._evaluation["persistence"][~estimate["at_floor"]]
    persistent = persistence > max(0.4, 4 / np.sqrt(fit.nobs))
    if fit.spec.idiosyncratic == "white" and 4 * persistent.sum() > len(persistence):
        found.append(
            f"The residuals of {counted(int(persistent.sum()), 'series')} are persistent (median "
            f"autocorrelation {np.median(persistence[persistent]):.2f}), though the model takes "
            "them for white noise, so it will forecast badly. "
            'Use idiosyncratic="ar1", or more trends.'
        )
    signal = (estimate["loadings"] ** 2 / estimate["noise_var"][:, None]).sum(axis=0)
    # Such a trend moves less over the whole sample than the noise lets one see.
    if (empty := signal * fit.nobs**2 < 1e-2).any():
        found.append(f"No series loads on {listing(fit._trend_names[empty])}. Fit fewer trends.")
    m, width = estimate["trend_ar"].shape
    if width:
        companion = np.vstack([estimate["trend_ar"], np.eye(width - m, width)])
        if (root := np.abs(np.linalg.eigvals(companion)).max()) >= 1:
            found.append(
                f"The trends' changes are not stationary (a root of {root:.3f}), so long forecasts "
                "will run away. Difference the series that are I(2), or lower trend_lags."
            )
    return found


def correlations(fit: CommonTrendsResult) -> pd.DataFrame:
    """Loadings free of units: each series' correlation with each trend's shocks."""
    loadings = fit.loadings
    return loadings.div(np.sqrt((loadings**2).sum(axis=1) + fit.noise_var), axis=0)


def strongest(column: pd.Series, count: int) -> pd.Series:
    """The values largest in size."""
    return column.iloc[np.argsort(-column.abs().to_numpy(), kind="stable")[:count]]


def _floor_note(fit: CommonTrendsResult) -> str:
    names = fit._names[fit._estimate["at_floor"]]
    return (
        f"The noise variance is at its floor, in effect zero, for {listing(names, most=25)}: "
        "the trends reproduce such a series exactly."
        if len(names)
        else ""
    )


def _with_errors(values: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """Each column followed by its standard errors, if it has any."""
    columns = []
    for name, column in values.items():
        columns += [column, errors[name].rename("se")] if name in errors else [column]
    return pd.concat(columns, axis=1)


def summary(fit: CommonTrendsResult) -> Summary:
    """See `CommonTrendsResult.summary`."""
    spec, series = fit.spec, fit._sample.series
    facts = {
        "Series": series.width,
        "Trends": fit.n_trends,
        "Sample": series.span,
        "Periods": fit.nobs,
        "Missing values": int(series.values.size - series.counts.sum()),
        "Own terms": _TERMS[spec.trend],
        "Noise": "AR(1)" if spec.idiosyncratic == "ar1" else "white",
        "Trends' changes": f"VAR({spec.trend_lags})" if spec.trend_lags else "white",
        "Log likelihood": fit.llf,
        "Likelihood of": "differences" if fit._sample.is_differenced else "levels",
        "AIC": fit.aic,
        "BIC": fit.bic,
        "Rotation": "varimax" if fit._estimate["rotation"] == "varimax" else "none",
        "Converged": fit._convergence,
    }
    loadings, noise = fit.loadings, fit.noise_var.to_frame("variance")
    terms = fit.coefficients
    notes = [_floor_note(fit), *fit._doubts]
    if series.width <= _MOST_WITH_ERRORS:
        loadings = _with_errors(loadings, fit.loading_se) if fit.n_trends <= 4 else loadings
        noise["se"] = fit.noise_var_se
        terms = _with_errors(terms, fit.exog_se) if spec.exog else terms
    if series.width > _MOST_WITH_ERRORS or fit.n_trends > 4:
        notes.append("The loadings' standard errors are in loading_se.")
    if spec.idiosyncratic == "ar1":
        noise["AR(1)"] = fit.noise_ar
    noise["R² of changes"] = fit.rsquared
    tables = {"Loadings": loadings, "Noise": noise}
    if spec.trend == "ct" or spec.exog:
        tables["Own terms"] = terms
    if spec.trend_lags:
        tables["Trends' changes, an equation per column"] = fit.trend_ar.T
    method = "maximum likelihood" if spec.method == "ml" else "principal factors"
    return Summary(f"Common trends by {method}", facts, tables, list(filter(None, notes)))


def explanation(fit: CommonTrendsResult) -> str:
    """See `CommonTrendsResult.explain`."""
    series, m = fit._sample.series, fit.n_trends
    leaders = " ".join(
        f"{name} moves most closely with {listing(strongest(column, 3).index)}."
        for name, column in correlations(fit).iloc[:, :_MOST_DRAWN].items()
    )
    wandering = int(((fit.noise_ar > 1 - 5 / fit.nobs) & ~fit._estimate["at_floor"]).sum())
    if wandering:
        ties = (
            f"The noise of {counted(wandering, 'series')} is a random walk or nearly so: such a "
            "series shares the trends' shocks, but is not tied to the others in the long run."
        )
    else:
        relations = counted(series.width - m, "combination")
        ties = f"That leaves {relations} of the series free of trends; see cointegrating_vectors."
    return paragraphs(
        f"The model writes {counted(series.width, 'series')}, from {series.span}, as "
        f"{counted(m, 'common stochastic trend')} plus noise. For the median series the trends "
        f"explain {fit.rsquared.median():.0%} of the variance of its changes. {ties}",
        "A loading is how far a series moves, in its own units, after a typical shock to a trend. "
        + leaders
        + (" Any rotation of the trends fits as well; rotate() may be easier to read." * (m > 1)),
        _floor_note(fit),
        *fit._doubts,
        "Next, check the number of trends with count_trends, their unit roots with "
        "unit_root_tests(), and the forecasts with backtest against RandomWalk.",
    )


def chart(fit: CommonTrendsResult, ax: Axes | None) -> Figure:
    """See `CommonTrendsResult.plot`."""
    names = fit._trend_names[:_MOST_DRAWN]
    figure, axes = charts.canvas(ax, 2 * len(names), columns=2, height=2.1, widths=(3, 1))
    trends, width, shares = fit.trends, critical_value(0.95) * fit.trend_se, correlations(fit)
    for k, name in enumerate(names):
        color = charts.BLUE if ax is None else charts.COLORS[k % len(charts.COLORS)]
        left = axes[2 * k if ax is None else 0]
        charts.band(left, trends[name] - width[name], trends[name] + width[name], color=color)
        charts.line(left, trends[name], color=color, label=name)
        charts.title(left, f"{name}, with its 95% band" if ax is None else "Common trends")
        if ax is None:
            charts.bars(axes[2 * k + 1], strongest(shares[name], _MOST_BARS))
            charts.title(axes[2 * k + 1], "Loadings, as correlations")
            axes[2 * k + 1].set_xlim(-1, 1)
    if ax is not None:
        charts.legend(ax)
    return figure
