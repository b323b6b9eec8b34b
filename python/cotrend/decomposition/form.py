"""What both families share before there is a result: orders, names, breaks and the sample."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from cotrend import _native
from cotrend.core import options
from cotrend.data import calendar, limits
from cotrend.data.containers import FloatArray
from cotrend.data.panel import Panel
from cotrend.errors import DataError, SpecError, counted, listing, naming, quoted, suggestion

Breaks: TypeAlias = tuple[str | int, ...]
Parameters: TypeAlias = "Mapping[str, float] | pd.Series"


class Form(NamedTuple):
    """A model with its orders settled: an ARIMA, or unobserved components if `ma` is None."""

    ar: int
    ma: int | None = None
    correlated: bool = False

    @property
    def label(self) -> str:
        """The model in a few words."""
        if self.ma is not None:
            return f"ARIMA({self.ar},1,{self.ma})"
        cycle = f"AR({self.ar}) cycle" if self.ar else "noise"
        return f"random walk plus {'correlated ' if self.correlated else ''}{cycle}"

    def names(self, breaks: Breaks) -> list[str]:
        """The parameters' names, in the order of every array of them."""
        return [
            "drift",
            *(f"drift_change.{date}" for date in breaks),
            *(f"ar.L{lag + 1}" for lag in range(self.ar)),
            *(f"ma.L{lag + 1}" for lag in range(self.ma or 0)),
            *(["sigma_trend", "sigma_cycle"] if self.ma is None else ["sigma"]),
            *(["corr"] if self.correlated else []),
        ]


def break_dates(given: Any) -> Breaks:
    """One date or several, as text or row labels, which a model file can hold."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    dates = tuple(map(_break_date, given if several else () if given is None else [given]))
    options.integer("The number of drift_breaks", len(dates), 0, limits.MAX_BREAKS)
    return dates


def _break_date(date: object) -> str | int:
    if isinstance(date, numbers.Integral) and not isinstance(date, bool):
        return int(date)
    if isinstance(date, datetime.date | np.datetime64):
        return calendar.label(pd.Timestamp(date))
    if isinstance(date, str | pd.Period):
        return str(date)
    raise SpecError(f'drift_breaks takes dates such as "1973Q2" or row labels, not {date!r}.')


@dataclass(frozen=True)
class Sample:
    """A series from its first value to its last, and the first row of each new drift."""

    panel: Panel
    breaks: list[int]

    @classmethod
    def of(cls, panel: Panel, breaks: Breaks) -> Sample:
        """Trim the series, and check that every drift has a change to go by."""
        panel = panel.trimmed()
        panel.require_variation()
        rows = [calendar.position(panel.index, date, "drift_breaks") for date in breaks]
        start = 1
        for row, date in sorted(zip(rows, breaks, strict=True), key=lambda pair: pair[0]):
            if np.isnan(panel.values[start:row]).all():
                raise SpecError(
                    f"drift_breaks leaves no change of {quoted(panel.names[0])} for the drift "
                    f"that ends before {date}. Move or drop that break."
                )
            start = row
        return cls(panel, rows)

    @property
    def levels(self) -> FloatArray:
        """The series, with NaN in its gaps."""
        return self.panel.values[:, 0]

    @property
    def count(self) -> int:
        """The number of changes from one value to the next."""
        return int(self.panel.counts[0]) - 1

    def spare(self, form: Form) -> int:
        """The changes beyond the fewest from which a model can be estimated."""
        return self.count - len(form.names(())) - len(self.breaks) - 1

    def require_room(self, form: Form) -> None:
        """Refuse a sample whose covariances, one for each period, might not fit in memory."""
        most = limits.MAX_CELLS // (2 + 2 * max(form.ar, form.ma or 1)) ** 2
        if len(self.panel) > most:
            raise DataError(
                f"The {form.label} is limited to {most:,} periods, and the data have "
                f"{len(self.panel):,}. Shorten the sample, or use fewer lags."
            )

    def estimate(self, form: Form, tol: float, max_iter: int) -> dict[str, Any]:
        """Maximise the likelihood from every start."""
        if self.spare(form) < 0:
            raise DataError(
                f"The {form.label} needs at least {self.count + 1 - self.spare(form)} values, and "
                f"{quoted(self.panel.names[0])} has {self.count + 1} ({self.panel.span})."
            )
        self.require_room(form)
        with naming(self.panel.names):
            return _native.trend_cycle_fit(form, self.levels, self.breaks, tol, max_iter)


def as_dict(params: Parameters) -> dict[Any, Any]:
    """Parameters given by name."""
    if not isinstance(params, Mapping | pd.Series):
        raise SpecError(f"params must be a dict of values by name, not {type(params).__name__}.")
    return dict(params.items())


def given_estimate(params: Mapping[Any, Any], names: Sequence[str]) -> dict[str, Any]:
    """What stands in for an estimate when the parameters are given."""
    for name in params:
        if name not in names:
            raise SpecError(f"The model has no parameter {quoted(name)}. {suggestion(name, names)}")
    if missing := [name for name in names if name not in params]:
        raise SpecError(f"params lacks {counted(len(missing), 'value')}: {listing(missing)}.")
    values = {name: params[name] for name in names}
    for name, value in values.items():
        if not (isinstance(value, numbers.Real) and math.isfinite(value)):
            raise SpecError(f"{name} must be a finite number, not {value!r}.")
    sigmas = {name: value for name, value in values.items() if name.startswith("sigma")}
    if min(sigmas.values()) < 0 or max(sigmas.values()) == 0:
        rule = "must be positive" if len(sigmas) == 1 else "cannot be negative, or both zero"
        raise SpecError(f"{listing(sigmas)} {rule}.")
    if abs(values.get("corr", 0)) > 1:
        raise SpecError(f"corr must be from -1 to 1, not {values['corr']}.")
    return {
        "params": np.array(list(values.values()), dtype=np.float64),
        "bse": np.full(len(names), np.nan),
        "boundary": np.zeros(len(names), dtype=bool),
        "converged": True,
        "n_iter": 0,
        "optima": np.empty((0, len(names))),
        "optima_llf": np.empty(0),
        "optima_starts": np.empty(0, dtype=np.int64),
        "optima_boundary": np.empty(0, dtype=bool),
    }
