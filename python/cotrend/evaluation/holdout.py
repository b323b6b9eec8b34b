"""A quick check of a model's forecasts against a random walk's."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cotrend.core.model import Result, Spec
from cotrend.data import calendar
from cotrend.data.containers import DataLike
from cotrend.data.panel import Panel
from cotrend.errors import DataError, collecting_warnings, counted
from cotrend.evaluation import scores
from cotrend.evaluation.backtest import backtest
from cotrend.evaluation.backtest_result import Backtest
from cotrend.evaluation.random_walk import RandomWalk

_HELD_OUT = 0.25
_MOST_ORIGINS, _LEAST_ORIGINS = 12, 5
# Each origin costs passes over the whole panel, so a large one gets fewer.
_CELLS_AT_ALL_ORIGINS = 500_000


@dataclass(frozen=True, repr=False)
class _Held(Spec):
    """A fitted model whose parameters stay as the data grow."""

    result: Result[Any]

    def fit(self, data: DataLike) -> Any:
        return self.result._rebased(Panel.of(data, list(self.result._panel.names)))

    def _outcomes(self, future: Any) -> Any:
        return self.result.spec._outcomes(future)


@dataclass(frozen=True, eq=False)
class Check:
    """Forecasts from past origins beside those of a random walk with drift."""

    # RMSFE ratios, and the shares of outcomes inside their intervals: steps × series.
    ratios: pd.DataFrame
    coverage: pd.DataFrame
    level: float
    # How the forecasts were made, in a sentence.
    design: str

    @classmethod
    def of(
        cls, test: Backtest, estimated: str = "The model was estimated afresh at each."
    ) -> Check:
        """Score a backtest against the random walk, from the same origins."""
        plan, origins = test._plan, test._origins
        panel = plan.panel.select(list(test._paths.names))
        choices: dict[str, Any] = {"every": plan.every, "window": plan.window, "progress": False}
        with collecting_warnings():
            walk = backtest(
                RandomWalk(drift=True), panel, start=test._stops[0], horizon=plan.horizon, **choices
            )
        names, *errors = test._paired(walk)
        ratio = scores.ratio(*map(scores.root_mean_square, errors))
        ratios = pd.DataFrame(ratio, test.rmsfe.index, names).dropna(how="all")
        if ratios.empty:
            raise DataError("No forecast could be set beside an outcome.")
        first, last = map(calendar.label, origins[[0, -1]])
        design = f"Forecasts were made from {counted(len(origins), 'date')}, {first} to {last}."
        return cls(ratios, test.coverage.loc[ratios.index], plan.level, f"{design} {estimated}")

    def verdict(self) -> str:
        """The outcome in a sentence."""
        medians = self.ratios.median(axis=1)
        parts = [
            f"{medians[step]:.2f} at {counted(step, 'step')}"
            for step in sorted({medians.index[0], medians.index[-1]})
        ]
        coverage = float(np.nanmean(self.coverage.to_numpy()))
        whose = "the median series' error" if self.ratios.shape[1] > 1 else "the error"
        return (
            f"On past data, {whose} relative to a random walk with drift was {' and '.join(parts)} "
            f"(below 1 is better), and the {100 * self.level:g}% intervals held "
            f"{coverage:.0%} of outcomes."
        )


def holdout(spec: Spec, panel: Panel, horizon: int, level: float = 0.95) -> Check:
    """Estimate once, on the first three quarters, and forecast the rest from several origins."""
    held_out = int(_HELD_OUT * len(panel))
    if held_out < _LEAST_ORIGINS:
        raise DataError(f"{counted(len(panel), 'period')} are too few to hold some back.")
    start, horizon = len(panel) - held_out, min(horizon, held_out // 2)
    origins = min(_MOST_ORIGINS, max(_LEAST_ORIGINS, _CELLS_AT_ALL_ORIGINS // panel.values.size))
    every = math.ceil((held_out - horizon + 1) / origins)
    with collecting_warnings():
        held = _Held(spec.fit(panel.rows(0, start)))
        choices: dict[str, Any] = {"horizon": horizon, "every": every, "level": level}
        test = backtest(held, panel, start=start, progress=False, **choices)
    return Check.of(test, "The model was chosen and estimated on the data up to the first.")
