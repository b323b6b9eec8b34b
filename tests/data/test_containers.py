"""Dates that arrive as text or numbers, as they do from `pandas.read_csv`."""

import cotrend as ct
import numpy as np
import pandas as pd
import polars as pl
import pytest
from cotrend.data import calendar
from cotrend.data.panel import Panel

MONTHS = pd.period_range("2019-03", periods=30, freq="M")
QUARTERS = pd.period_range("2019Q2", periods=30, freq="Q")
DAYS = pd.bdate_range("2020-01-02", periods=30)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (MONTHS.strftime("%Y-%m"), MONTHS),
        (MONTHS.strftime("%b %Y"), MONTHS),
        (MONTHS.strftime("%Y%m").astype(int), MONTHS),
        (MONTHS.strftime("%m/01/%Y"), MONTHS.start_time),
        (QUARTERS.astype(str), QUARTERS),
        (QUARTERS.year + (QUARTERS.quarter - 1) / 4, QUARTERS),
        (DAYS.strftime("%Y-%m-%d"), DAYS),
        (DAYS.strftime("%d.%m.%Y"), DAYS),
        (DAYS.strftime("%Y%m%d").astype(int), DAYS),
        (DAYS.date, DAYS),
        ([str(year) for year in range(1990, 2020)], pd.period_range("1990", "2019", freq="Y")),
        (np.arange(1990.0, 2020), range(1990, 2020)),
    ],
)
def test_written_dates_are_understood_and_sorted(labels, expected):
    columns = {"x": np.arange(30.0)[::-1], "date": list(labels)[::-1]}
    for table in (
        pd.DataFrame(columns),
        pd.DataFrame(columns).set_index("date"),
        pl.DataFrame(columns),
    ):
        panel = Panel.of(table)
        assert list(panel.index) == list(expected)
        assert panel.frame().to_dict("list") == {"x": list(range(30))}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["2020-01", "2020-02", "Total"], "'Total', in row 3"),
        (["2020-01-01", None, "2020-01-03"], "Row 2 has no date"),
        (["1/1/2020", "2/1/2020", "3/1/2020"], "day first.*to_datetime"),
        (["2020-01", "2020-02", "2020Q1"], "several frequencies"),
    ],
)
def test_doubtful_dates_are_refused(labels, message):
    with pytest.raises(ct.DataError, match=message):
        Panel.of(pd.Series([1.0, 2, 3], labels))


def test_other_labels_are_not_taken_for_dates():
    assert list(Panel.of(pd.Series([1.0, 2], ["b", "a"])).index) == [0, 1]
    assert Panel.of(pd.DataFrame({"price": [2001, 2002], "x": [1, 2]})).width == 2


def test_an_odd_session_at_a_weekend_does_not_open_the_weekends():
    days = pd.bdate_range("2023-01-02", "2024-03-01").union(
        pd.to_datetime(["2023-06-04", "2024-03-02"])
    )
    full, _ = calendar.arrange(days)
    assert full.equals(days)
    assert calendar.future(full, 6).equals(pd.bdate_range("2024-03-04", periods=6))
