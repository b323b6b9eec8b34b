"""Forecasts with their intervals."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cotrend.core import charts, options
from cotrend.core.inference import critical_value
from cotrend.core.model import output
from cotrend.data import calendar
from cotrend.data.containers import FloatArray, locate
from cotrend.data.panel import Panel
from cotrend.errors import counted, spellchecked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecasts with their intervals, each a DataFrame of future dates × series.

    Attributes
    ----------
    level
        The coverage of the intervals.
    """

    # The forecast series up to the origin; the arrays are steps × series.
    _history: Panel
    _mean: FloatArray
    _se: FloatArray
    _lower: FloatArray
    _upper: FloatArray
    level: float

    @classmethod
    def _symmetric(
        cls, history: Panel, mean: FloatArray, se: FloatArray, level: float, df: float | None = None
    ) -> Forecast:
        """With normal intervals, or Student's if `df` is given."""
        mean, se = mean.reshape(-1, history.width), se.reshape(-1, history.width)
        width = critical_value(level, df) * se
        return cls(history, mean, se, mean - width, mean + width, level)

    @output
    def _dates(self) -> pd.Index:
        return calendar.future(self._history.index, len(self._mean))

    def _labelled(self, values: FloatArray) -> pd.DataFrame:
        return pd.DataFrame(values, index=self._dates, columns=self._history.names, copy=True)

    @output
    def mean(self) -> pd.DataFrame:
        """The point forecasts."""
        return self._labelled(self._mean)

    @output
    def se(self) -> pd.DataFrame:
        """The standard deviations of the forecast errors."""
        return self._labelled(self._se)

    @output
    def lower(self) -> pd.DataFrame:
        """The lower ends of the intervals."""
        return self._labelled(self._lower)

    @output
    def upper(self) -> pd.DataFrame:
        """The upper ends of the intervals."""
        return self._labelled(self._upper)

    def to_frame(self) -> pd.DataFrame:
        """One row per series and step: ``series, date, step, mean, se, lower, upper``."""
        horizon, width = self._mean.shape
        steps = np.tile(np.arange(horizon), width)
        values = {"mean": self._mean, "se": self._se, "lower": self._lower, "upper": self._upper}
        return pd.DataFrame(
            {
                "series": self._history.names.to_flat_index().repeat(horizon),
                "date": self._dates[steps],
                "step": steps + 1,
                **{name: array.ravel(order="F") for name, array in values.items()},
            }
        )

    @spellchecked
    def plot(
        self, ax: Axes | None = None, *, series: Hashable | Sequence[Hashable] | None = None
    ) -> Figure:
        """Draw each series' recent past, its forecast and the interval.

        Parameters
        ----------
        ax
            Draw all the series here, and not each in a panel of a new figure.
        series
            Which to draw; by default the first twelve.

        Returns
        -------
        Figure
        """
        names = self._history.names
        chosen = locate(names, options.names("series", series) or list(names[:_MOST_PANELS]))
        figure, axes = charts.canvas(ax, len(chosen), columns=3 if len(chosen) > 4 else 2)
        past = self._history.rows(max(0, len(self._history) - max(40, 4 * len(self._mean)))).frame()
        shared = len(axes) < len(chosen)
        for k, j in enumerate(chosen):
            panel = axes[0 if shared else k]
            color = charts.COLORS[k % len(charts.COLORS)] if shared else charts.BLUE
            seen = past.iloc[:, j]
            # Starting from the last value joins the forecast to the past.
            mean, lower, upper = (
                pd.concat([seen.dropna().iloc[-1:], part.iloc[:, j]])
                for part in (self.mean, self.lower, self.upper)
            )
            charts.line(panel, seen, color=color if shared else charts.INK)
            charts.band(panel, lower, upper, color=color)
            charts.line(panel, mean, color=color, linestyle="--", label=names[j])
            charts.title(panel, "Forecasts" if shared else names[j])
        if shared:
            charts.legend(axes[0])
        if ax is None:
            part = f"; {len(chosen)} of {len(names)} series" if len(chosen) < len(names) else ""
            note = f"Dashed: forecast. Shaded: {100 * self.level:g}% interval{part}."
            figure.supxlabel(note, fontsize=8, color=charts.INK)
        return figure

    def __repr__(self) -> str:
        return (
            f"Forecast of {counted(self._history.width, 'series')}, "
            f"{counted(len(self._mean), 'step')} ahead, with {100 * self.level:g}% intervals\n"
            f"{self.mean}"
        )
