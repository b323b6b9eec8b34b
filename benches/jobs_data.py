"""Reading a large, clean CSV file."""

import tempfile
from pathlib import Path

import cotrend as ct
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from harness import Case, job

# Within 1.5 times the peer's time, though the peer leaves the dates as text.
TARGET = 1 / 1.5


def reading(periods: int, series: int, decimals: int = 4) -> Case:
    folder = tempfile.TemporaryDirectory()
    walks = 1000 + np.random.default_rng(0).normal(size=(series, periods)).cumsum(axis=1)
    dates = pd.date_range("2000-01-01", periods=periods, freq="min", unit="s")
    table = pa.table(
        {"date": dates} | {f"y{j}": walk.round(decimals) for j, walk in enumerate(walks)}
    )

    def path() -> Path:
        return Path(folder.name) / "walks.csv"

    pyarrow.csv.write_csv(table, path())

    def check(ours: pd.DataFrame, peer: str, theirs: pd.DataFrame) -> None:
        assert (ours.index == dates).all()
        np.testing.assert_allclose(ours, theirs.drop(columns="date"), rtol=1e-15)

    return Case(lambda: ct.read(path()), {"pandas": lambda: pd.read_csv(path())}, check)


@job("read, 100 MB, 105,000 x 100", target=TARGET)
def wide() -> Case:
    return reading(105_000, 100)


@job("read, 100 MB, 250,000 x 20, every digit", target=TARGET)
def precise() -> Case:
    return reading(250_000, 20, 16)


@job("read, 100 MB, 2,000,000 x 3", target=TARGET)
def tall() -> Case:
    return reading(2_000_000, 3)
