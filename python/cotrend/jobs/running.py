"""Carrying out a job. Nothing is written until everything has been computed."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cotrend.core import options
from cotrend.data import datasets
from cotrend.data.containers import locate
from cotrend.data.panel import Panel
from cotrend.data.reading import read
from cotrend.data.transforms import untransform
from cotrend.errors import collecting_warnings, counted, warn
from cotrend.evaluation.backtest import backtest
from cotrend.evaluation.backtest_result import Backtest
from cotrend.evaluation.holdout import Check, holdout
from cotrend.jobs.job_file import READING, Job
from cotrend.jobs.outputs import write_outputs
from cotrend.jobs.preparation import prepared, steps_of
from cotrend.jobs.report import report_file

_log = logging.getLogger(__name__)


def run_job(job: Job) -> list[Path]:
    """Fit, forecast, backtest and write, as the job says; returns the files written."""
    original = _table(job.data)
    steps = steps_of(job.data, original)
    data = prepared(original, steps, job.data.get("start"), job.data.get("end"))
    panel = Panel.of(data)
    _log.info("Fitting %r to %s, %s.", job.spec, counted(panel.width, "series"), panel.span)
    with collecting_warnings() as cautions:
        result: Any = job.spec.fit(panel)
    for caution in cautions:
        warn(str(caution), type(caution))
    others: dict[str, pd.DataFrame | str] = {}
    others["summary.txt"] = f"{result.summary()}\n\n{result.explain()}\n"
    forecast = None
    if job.forecast:
        exog = read(job.forecast["exog"]) if "exog" in job.forecast else None
        forecast = result.forecast(job.forecast["horizon"], level=job.forecast["level"], exog=exog)
        if job.forecast["untransform"]:
            known = prepared(original, {}, end=job.data.get("end"))
            others["forecast_levels.csv"] = untransform(forecast.mean, known, steps["transform"])
    check: Callable[[], Check] | None = None
    if job.backtest:
        test, tables = _backtest(job, panel)
        others |= tables
        check = partial(Check.of, test)
    elif forecast:
        check = partial(holdout, job.spec, panel, job.forecast["horizon"], forecast.level)
    source = Path(job.data["file"]).name if "file" in job.data else job.data["dataset"]
    others |= report_file(source, result, forecast, check, list(map(str, cautions)))
    return write_outputs(job.folder, result, forecast, others, {"preparation": steps})


def _table(section: dict[str, Any]) -> pd.DataFrame:
    if "file" in section:
        return read(section["file"], **{key: section[key] for key in READING if key in section})
    name = options.choice("dataset", section["dataset"], datasets.__all__)
    table: pd.DataFrame = getattr(datasets, name)()
    columns = options.names("columns", section.get("columns", table.columns))
    return table.iloc[:, locate(table.columns, columns)]


def _backtest(job: Job, panel: Panel) -> tuple[Backtest, dict[str, pd.DataFrame]]:
    if "drop_outliers" in job.data:
        warn("Outliers were dropped with the whole sample in view, which flatters the backtest.")
    choices = {"horizon": job.forecast["horizon"], "level": job.forecast["level"]} | job.backtest
    _log.info("Backtesting from %s.", choices["start"])
    test = backtest(job.spec, panel, **choices)
    scores = test._table()
    if job.benchmark is not None:
        choices["conditional"] = bool(choices.get("conditional") and job.benchmark._regressors)
        comparison = test.compare(backtest(job.benchmark, panel, **choices))
        scores = scores.join(comparison.drop(columns="nobs"))
    return test, {"backtest.csv": test.forecasts, "backtest_scores.csv": scores}
