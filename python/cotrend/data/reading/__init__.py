"""Reading the tables that publishers and spreadsheets write."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from cotrend.data.containers import as_floats, locate
from cotrend.data.writing import PathLike
from cotrend.errors import DataError, FileError


def read(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    """Read a CSV file with dates in its first column, or a FRED-MD or FRED-QD file."""
    try:
        table = pd.read_csv(path, index_col=0, encoding=encoding)
        labels = table.index.astype(str).str.lower().str.rstrip(":")
        codes = table[labels == "transform"]
        table = table[~labels.isin(["transform", "factors"])].dropna(how="all")
        dates = table.index.astype(str).str.replace(r"^(\d{4})Q", r"\1-Q", regex=True)
        index = pd.to_datetime(dates, format="mixed", dayfirst=bool(dayfirst)).rename("date")
    except OSError as error:
        raise FileError(f"Cannot read '{path}': {error.strerror}.") from None
    except ValueError as error:
        raise DataError(f"Cannot read '{path}': {error}") from None
    if columns is not None:
        table = table.iloc[:, locate(table.columns, columns)]
    frame = pd.DataFrame(as_floats(table), index=index, columns=table.columns, copy=True)
    months = pd.Series(12 * index.year + index.month).diff().min()
    if months in (1, 3, 12):
        frame = frame.to_period({1: "M", 3: "Q", 12: "Y"}[int(months)])
    if len(codes):
        frame.attrs["transform"] = {name: int(codes[name].iloc[0]) for name in frame.columns}
    return frame
