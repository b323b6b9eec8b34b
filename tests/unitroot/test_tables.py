import cotrend as ct
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

MACRO = ct.datasets.us_macro()


@pytest.mark.parametrize("test", ["adf", "dfgls", "kpss"])
def test_each_series_is_tested_on_its_own_span_and_failures_are_reported(test):
    data = MACRO.assign(flat=0.1, line=np.arange(203), empty=np.nan)
    data.loc[:"1970Q4", "m1"] = data.loc["2005Q1":, "cpi"] = data.loc["2009Q1", "pop"] = np.nan
    table = ct.unit_roots(data, test=test, trend="ct")
    assert list(table.columns) == ["stat", "pvalue", "lags", "nobs", "error"]
    failed = table["error"].notna()
    assert list(table.index[failed]) == ["pop", "flat", "line", "empty"]
    assert table.loc[failed, :"nobs"].isna().all(axis=None)
    assert "'pop' has no value at 2009Q1" in table.loc["pop", "error"]
    for name, row in table[~failed].iterrows():
        alone = getattr(ct, test)(data[name].dropna(), trend="ct")
        assert tuple(row[:"nobs"]) == (alone.stat, alone.pvalue, alone.lags, alone.nobs)
    longest = ct.unit_roots(data, test=test, trend="ct", gaps="longest").loc["pop", "stat"]
    assert longest == getattr(ct, test)(data.loc[:"2008Q4", "pop"], trend="ct").stat


def test_threads_do_not_change_the_table():
    data = np.random.default_rng(0).standard_normal((300, 100)).cumsum(axis=0)
    ct.set_threads(1)
    single = ct.unit_roots(data)
    ct.set_threads(None)
    pd.testing.assert_frame_equal(ct.unit_roots(data), single, check_exact=True)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(
    ("test", "length"), [("adf", 250), ("dfgls", 35), ("dfgls", 200), ("kpss", 250)]
)
def test_size_without_lags(test, length, trend):
    shocks = np.random.default_rng(1).standard_normal((length, 10_000))
    data = shocks if test == "kpss" else shocks.cumsum(axis=0)
    pvalues = ct.unit_roots(data, test=test, trend=trend, lags=0)["pvalue"]
    for size in (0.01, 0.05, 0.10, 0.5):
        assert (pvalues < size).mean() == pytest.approx(size, abs=4 * np.sqrt(size / 10_000))


@pytest.mark.parametrize("test", ["adf", "dfgls"])
def test_size_and_power_with_lags_chosen(test):
    changes = lfilter([1], [1, -0.5], np.random.default_rng(2).standard_normal((400, 3000)), axis=0)
    assert 0.035 < (ct.unit_roots(changes.cumsum(axis=0), test=test)["pvalue"] < 0.05).mean() < 0.07
    stationary = lfilter([1], [1, -0.9], changes, axis=0)
    assert (ct.unit_roots(stationary, test=test)["pvalue"] < 0.05).mean() > 0.95


def test_integration_order_finds_each_order():
    data = np.random.default_rng(3).standard_normal((300, 500))
    for order in (0, 1, 2):
        found = ct.integration_order(data)
        assert found.dtype == np.int64
        assert (found == order).mean() > 0.92
        data = data.cumsum(axis=0)


def test_integration_order_allows_a_trend_when_asked():
    series = np.arange(200) + np.random.default_rng(4).standard_normal(200)
    assert [ct.integration_order(series, trend=trend).item() for trend in ("c", "ct")] == [1, 0]


def test_integration_order_on_fred_md_names_the_gaps_and_the_way_out(validation_data):
    data = pd.read_csv(validation_data / "fred_md.csv", skiprows=[1], index_col=0, parse_dates=True)
    with pytest.raises(ct.DataError, match=r"has no value at .*gaps='longest'.*Also not tested"):
        ct.integration_order(data)
    orders = ct.integration_order(data, gaps="longest")
    assert len(orders) == 126
    assert orders[["T10YFFM", "INDPRO"]].tolist() == [0, 1]
