"""Print a saved model's forecast as CSV, after updating it with newer data if any are given."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cotrend.cli.files import add_reading_options, print_csv, read_file
from cotrend.core.model import ForecastingResult
from cotrend.core.model_file import read_model
from cotrend.data import calendar
from cotrend.data.panel import Panel
from cotrend.data.reading import read
from cotrend.errors import DataError, SpecError, listing, warn
from cotrend.jobs.preparation import prepared

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a saved model; it is never changed")
    parser.add_argument("--update", metavar="FILE", help="new periods, revisions, or both")
    parser.add_argument("--refit", action="store_true", help="estimate the parameters again")
    parser.add_argument("--horizon", type=int, default=12, metavar="N", help="default: 12")
    parser.add_argument("--level", type=float, default=0.95, metavar="P", help="default: 0.95")
    parser.add_argument("--exog", metavar="FILE", help="future values of the regressors")
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> None:
    """Load, update and forecast."""
    if arguments.refit and not arguments.update:
        raise SpecError("--refit needs newer data: give --update FILE.")
    result, notes = read_model(arguments.model)
    if not isinstance(result, ForecastingResult):
        raise DataError(f"'{arguments.model}' holds {result.spec!r}, which does not forecast.")
    if arguments.update:
        table = read_file(arguments.update, arguments)
        table = _as_in_the_fit(table, result._panel, notes.get("preparation", {}))
        result = result.update(table, refit=arguments.refit)
        _log.info("Updated: the data run from %s.", result._panel.span)
    exog = read(arguments.exog) if arguments.exog else None
    forecast = result.forecast(arguments.horizon, level=arguments.level, exog=exog)
    print_csv(forecast.to_frame(), index=False)


def _as_in_the_fit(table: pd.DataFrame, old: Panel, steps: Mapping[str, Any]) -> pd.DataFrame:
    """The model's series from a file that may hold more, prepared as the model's data were."""
    absent = old.names.difference(table.columns, sort=False)
    if absent.empty:
        table = table[old.names]
    elif table.columns.isin([*old.names, *old.unused]).all():
        warn(f"The file has no {listing(absent, last='or')}; the earlier values stay.")
    if isinstance(how := steps.get("transform"), dict):
        steps = {**steps, "transform": {name: how.get(name) for name in table.columns}}
    # A whole new vintage must not undo the choice of where the sample starts.
    earlier = int((calendar.conform(table.index, old.index) < old.index[0]).sum())
    ready = prepared(table, steps, table.index[earlier] if 0 < earlier < len(table) else None)
    if steps:
        _log.info("Prepared the file as the model's job did: %s.", " and ".join(steps))
    if (ready.isna().all() & table.iloc[-len(ready) :].notna().any()).any():
        raise DataError(
            "The model was fitted to changes, and the file is too short to give any. "
            "Include the periods before the new ones."
        )
    return ready
