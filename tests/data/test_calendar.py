import cotrend as ct
import numpy as np
import pandas as pd
import pytest
from cotrend.data import calendar


def bare(index):
    """The same dates with no `freq` to go by."""
    return type(index)(list(index))


REGULAR = [
    pd.period_range("2001-01", periods=40, freq="M"),
    pd.period_range("2001Q1", periods=40, freq="Q"),
    pd.period_range("1901", periods=40, freq="Y"),
    *(
        pd.date_range("2001-01-01", periods=40, freq=freq, tz=zone)
        for freq in ["MS", "ME", "BME", "BMS", "QS", "QE", "QS-FEB", "YS", "YE", "W-WED", "D", "h"]
        for zone in [None, "America/New_York"]
    ),
    pd.date_range("2001-01-15", periods=40, freq=pd.DateOffset(months=1)),
    pd.Index(range(1950, 2030, 2)),
]


@pytest.mark.parametrize("index", REGULAR, ids=lambda index: str(getattr(index, "freq", "years")))
def test_gaps_are_put_back_and_the_future_follows_in_the_same_manner(index):
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(30), [7, 8, 20]))
    full, rows = calendar.arrange(bare(index[kept]))
    assert list(full) == list(index[:30])
    assert list(rows) == list(kept)
    assert list(calendar.future(full, 10)) == list(index[30:])


def test_trading_days_are_consecutive_and_continue_on_business_days():
    days = pd.bdate_range("2024-01-01", "2024-03-01").delete([10, 25])
    full, rows = calendar.arrange(days)
    assert rows is None
    assert list(calendar.future(full, 2)) == list(pd.to_datetime(["2024-03-04", "2024-03-05"]))


def test_a_repeated_date_is_named():
    with pytest.raises(ct.DataError, match="2020-02 appears more than once"):
        calendar.arrange(pd.PeriodIndex(["2020-01", "2020-02", "2020-02"], freq="M"))


@pytest.mark.parametrize("freq", ["QS", "QE"])
@pytest.mark.parametrize("date", ["2001Q3", pd.Period("2001Q3")])
def test_a_date_is_found_in_any_kind_of_index(freq, date):
    stamps = pd.date_range("2001-01-01", periods=8, freq=freq)
    assert calendar.position(stamps, date) == calendar.position(stamps.to_period("Q"), date) == 2
    with pytest.raises(ct.SpecError, match="start='1990Q1' is not a date"):
        calendar.position(stamps, "1990Q1", "start")


@pytest.mark.parametrize("date", ["", "nan", "NaT", None, pd.NaT, float("nan")])
def test_a_missing_date_is_refused(date):
    stamps = pd.date_range("2001-01-01", periods=8, freq="QS")
    for index in (stamps, stamps.to_period("Q")):
        with pytest.raises(ct.SpecError, match="is not a date"):
            calendar.position(index, date)
