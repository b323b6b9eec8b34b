"""Unit-root and stationarity tests of one series."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cotrend.core.hypothesis import TestResult
from cotrend.core.options import Criterion, Trend
from cotrend.data.containers import DataLike
from cotrend.data.panel import Panel
from cotrend.errors import DataError, quoted, spellchecked
from cotrend.regression.adl import ADL, ADLResult
from cotrend.unitroot import distributions, mackinnon
from cotrend.unitroot.scan import scan

_AROUND = {"n": "zero", "c": "a constant", "ct": "a linear trend"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnitRootResult(TestResult):
    """The outcome of a unit-root or stationarity test.

    Attributes
    ----------
    lags
        The lagged differences in the test equation; for KPSS, the lags of the long-run variance.
    nobs
        The rows of the test equation.
    """

    lags: int
    nobs: int
    # The periods that were tested.
    _panel: Panel
    _trend: Trend

    def _facts(self) -> dict[str, object]:
        used = self._panel.rows(len(self._panel) - self.nobs)
        return {"Lags": self.lags, "Periods": self.nobs, "Sample": used.span}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ADFResult(UnitRootResult):
    """The outcome of an augmented Dickey–Fuller test."""

    @cached_property
    def regression(self) -> ADLResult:
        """The test equation: the change, named ``d_`` and the series, on its lags and the level."""
        name, levels = self._panel.names[0], self._panel.values[:, 0]
        columns = np.column_stack([np.diff(levels, prepend=np.nan), levels])
        equation = ADL(f"d_{name}", lags=self.lags, exog={name: [1]}, trend=self._trend)
        return equation.fit(self._panel.frame(columns, [equation.target, name]))


def _tested(series: DataLike, test: str, trend: Trend, **choices: Any) -> dict[str, Any]:
    """The fields of the result, but for its name and critical values."""
    panel = Panel.of_one(series, test)
    found = scan(panel, test, trend=trend, **choices)
    if found.error[0]:
        raise DataError(found.error[0])
    name = quoted(panel.names[0])
    claims = [f"{name} has a unit root", f"{name} is stationary around {_AROUND[trend]}"]
    null, alternative = reversed(claims) if test == "kpss" else claims
    return {
        "stat": float(found.stat[0]),
        "pvalue": float(found.pvalue[0]),
        "df": None,
        "null": null,
        "alternative": alternative,
        "lags": int(found.lags[0]),
        "nobs": int(found.nobs[0]),
        "_panel": panel.rows(int(found.start[0]), int(found.stop[0])),
        "_trend": trend,
    }


@spellchecked
def adf(
    series: DataLike,
    *,
    trend: Trend = "c",
    lags: int | Criterion = "aic",
    max_lags: int | None = None,
    gaps: str = "refuse",
) -> ADFResult:
    """The augmented Dickey–Fuller test. A small p-value is evidence against a unit root.

    Parameters
    ----------
    series
        One series. Missing values at its ends are dropped.
    trend
        The deterministic terms of the test equation: ``"n"``, ``"c"`` or ``"ct"``.
    lags
        The number of lagged differences, or ``"aic"`` or ``"bic"`` to choose it.
    max_lags
        The most that a criterion may choose; by default 12·(T/100)^¼, rounded up.
    gaps
        What to do about a missing value inside the series: ``"refuse"``, or test the
        ``"longest"`` unbroken run.

    Returns
    -------
    TestResult
        With `lags`, `nobs`, and `regression`, the fitted test equation.

    Examples
    --------
    >>> test = ct.adf(np.log(ct.datasets.us_macro()["realgdp"]), trend="ct")
    >>> round(test.stat, 2), round(test.pvalue, 2), test.lags
    (-2.38, 0.39, 2)
    """
    fields = _tested(series, "adf", trend, lags=lags, max_lags=max_lags, gaps=gaps)
    critical = mackinnon.critical_values(fields["nobs"], trend)
    return ADFResult(name="Augmented Dickey-Fuller test", critical_values=critical, **fields)


@spellchecked
def dfgls(
    series: DataLike,
    *,
    trend: Trend = "c",
    lags: int | Criterion = "aic",
    max_lags: int | None = None,
    gaps: str = "refuse",
) -> UnitRootResult:
    """The DF-GLS test of Elliott, Rothenberg and Stock: more powerful than `adf` near a unit root.

    Parameters
    ----------
    series, lags, max_lags, gaps
        As for `adf`.
    trend
        The terms that are removed by GLS: ``"c"`` or ``"ct"``.

    Returns
    -------
    TestResult
        With `lags` and `nobs`. The p-value and critical values allow for the series' length.

    Examples
    --------
    >>> test = ct.dfgls(np.log(ct.datasets.us_macro()["realgdp"]), trend="ct")
    >>> round(test.pvalue, 2)
    0.67
    """
    fields = _tested(series, "dfgls", trend, lags=lags, max_lags=max_lags, gaps=gaps)
    critical = distributions.dfgls_critical_values(len(fields["_panel"]), trend)
    return UnitRootResult(name="DF-GLS test", critical_values=critical, **fields)


@spellchecked
def kpss(
    series: DataLike, *, trend: Trend = "c", lags: int | None = None, gaps: str = "refuse"
) -> UnitRootResult:
    """The KPSS test. Its null is stationarity, so a small p-value is evidence of a unit root.

    Parameters
    ----------
    series, gaps
        As for `adf`.
    trend
        What the series is stationary around under the null: ``"c"`` or ``"ct"``.
    lags
        The lags of the Newey–West long-run variance; by default chosen from the data by the rule
        of Hobijn, Franses and Ooms.

    Returns
    -------
    TestResult
        With `lags` and `nobs`. The p-value is that of the exact limit, however small or large.

    Examples
    --------
    >>> test = ct.kpss(np.log(ct.datasets.us_macro()["realgdp"]), trend="ct")
    >>> round(test.pvalue, 3)
    0.013
    """
    fields = _tested(series, "kpss", trend, lags=lags, gaps=gaps)
    critical = distributions.kpss_critical_values(trend)
    return UnitRootResult(name="KPSS test", critical_values=critical, **fields)
