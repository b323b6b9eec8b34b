import pickle

import cotrend as ct
import numpy as np
import pandas as pd
import pytest
from arch.unitroot import DFGLS, KPSS
from cotrend.unitroot import distributions, mackinnon
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller

MACRO = ct.datasets.us_macro()
TESTS = [ct.adf, ct.dfgls, ct.kpss]


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(("lags", "most"), [("aic", None), ("bic", 6), (0, None), (3, None)])
@pytest.mark.parametrize("rows", [31, 203])
def test_adf_equals_statsmodels(trend, lags, most, rows):
    search = (most, trend, lags) if isinstance(lags, str) else (lags, trend, None)
    for _, series in MACRO.iloc[:rows].items():
        ours = ct.adf(series, trend=trend, lags=lags, max_lags=most)
        stat, pvalue, used, nobs, critical, *_ = adfuller(series, *search, result_object=False)
        assert (ours.lags, ours.nobs) == (used, nobs)
        assert (ours.stat, ours.pvalue) == pytest.approx((stat, pvalue), abs=1e-8)
        for size, value in ours.critical_values.items():
            assert value == pytest.approx(critical[f"{size:.0%}"], abs=1e-12)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("lags", [0, 1, "aic"])
def test_the_squared_ratio_is_the_f_test_that_the_levels_coefficients_sum_to_one(trend, lags):
    test = ct.adf(MACRO["unemp"], trend=trend, lags=lags)
    levels = ct.ADL("unemp", lags=test.lags + 1, trend=trend).fit(MACRO)
    total = " + ".join(f"unemp.L{lag}" for lag in range(1, test.lags + 2))
    assert levels.test(f"{total} = 1").stat == pytest.approx(test.stat**2, rel=1e-9)
    assert test.regression.tvalues["unemp.L1"] == pytest.approx(test.stat, rel=1e-10)
    assert test.regression.nobs == test.nobs


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_mackinnon_pvalues_over_the_whole_line(trend):
    stats = np.linspace(-25, 6, 125)
    expected = [mackinnonp(stat, trend) for stat in stats]
    np.testing.assert_allclose(mackinnon.pvalues(stats, trend), expected, rtol=1e-10)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", ["aic", "bic", 0, 4])
def test_dfgls_equals_arch(trend, lags):
    choice = {"method": lags} if isinstance(lags, str) else {"lags": lags}
    for _, series in MACRO.items():
        ours, theirs = (
            ct.dfgls(series, trend=trend, lags=lags),
            DFGLS(series, trend=trend, **choice),
        )
        assert ours.stat == pytest.approx(theirs.stat, abs=1e-8)
        assert (ours.lags, ours.nobs) == (theirs.lags, theirs.nobs)
        for size, value in ours.critical_values.items():
            assert value == pytest.approx(theirs.critical_values[f"{size:.0%}"], abs=0.02)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_dfgls_pvalues_meet_the_critical_values_and_do_not_stop(trend):
    for length in (10, 64, 10**6):
        critical = distributions.dfgls_critical_values(length, trend)
        stats = np.array([*critical.values(), *np.linspace(-12, 2, 50)])
        pvalues = distributions.dfgls_pvalues(stats, np.full(len(stats), length), trend)
        np.testing.assert_allclose(pvalues[:3], list(critical))
        assert (np.diff(pvalues[3:40]) > 0).all()
        assert 0 < pvalues[3] < 1e-4


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("lags", [None, 0, 7])
def test_kpss_equals_arch(trend, lags):
    for _, series in MACRO.items():
        ours, theirs = ct.kpss(series, trend=trend, lags=lags), KPSS(series, lags, trend)
        assert ours.stat == pytest.approx(theirs.stat, rel=1e-8)
        assert (ours.lags, ours.nobs) == (theirs.lags, theirs.nobs)
        # arch interpolates a simulated table.
        assert ours.pvalue == pytest.approx(theirs.pvalue, abs=0.002)


def test_the_kpss_level_limit_is_anderson_and_darlings_series():
    stats, j = np.array([0.004, 0.02, 0.1, 0.46136, 1.0, 2.5]), np.arange(30)[:, None]
    q = (4 * j + 1) ** 2 / (16 * stats)
    terms = abs(special.binom(-0.5, j)) * np.sqrt(4 * j + 1) * np.exp(-q) * special.kv(0.25, q)
    expected = 1 - terms.sum(axis=0) / (np.pi * np.sqrt(stats))
    np.testing.assert_allclose(distributions.kpss_pvalues(stats, "c"), expected, atol=1e-11)
    assert 0 < distributions.kpss_pvalues(np.array([20.0]), "c")[0] < 1e-40


@pytest.mark.parametrize(
    ("trend", "mean", "variance", "published"),
    [("c", 1 / 6, 1 / 45, [0.347, 0.463, 0.739]), ("ct", 1 / 15, 11 / 6300, [0.119, 0.146, 0.216])],
)
def test_the_kpss_limits_have_their_known_moments(trend, mean, variance, published):
    x = np.linspace(0, 2.5, 2001) ** 2
    tail = distributions.kpss_pvalues(x, trend)
    assert integrate.simpson(tail, x=x) == pytest.approx(mean, rel=1e-8)
    assert integrate.simpson(2 * x * tail, x=x) == pytest.approx(variance + mean**2, rel=1e-8)
    critical = ct.kpss(MACRO["infl"], trend=trend).critical_values
    assert list(critical.values()) == pytest.approx(published, abs=0.005)


@pytest.mark.parametrize("test", TESTS)
@given(
    power=st.integers(-8, 8), shift=st.sampled_from([0, 1e9]), trend=st.sampled_from(["c", "ct"])
)
def test_units_and_level_do_not_matter(test, power, shift, trend):
    series = MACRO["realinv"]
    plain, moved = test(series, trend=trend), test((series + shift) * 10.0**power, trend=trend)
    assert (moved.lags, moved.stat) == (plain.lags, pytest.approx(plain.stat, rel=1e-7))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("values", "choices", "message"),
    [
        (np.full(50, 0.1), {}, "'y0' is constant"),
        (1e9 + 0.1 * np.arange(50), {}, "straight line"),
        (np.cumsum(np.full(50, 0.1)), {"trend": "ct"}, "straight line"),
        (np.full(50, np.nan), {}, "no values"),
        (MACRO["infl"].iloc[:20], {"lags": 20}, "20 lags needs at least (21|43|44) periods"),
        ([1.0, 3.0], {}, "too short"),
        (MACRO["infl"].drop(pd.Period("1980Q2")), {}, "'infl' has no value at 1980Q2"),
        (MACRO["infl"] * 1e200, {}, "units"),
        (MACRO, {}, "one series"),
    ],
)
def test_what_cannot_be_tested_is_refused(test, values, choices, message):
    with pytest.raises(ct.DataError, match=message):
        test(values, **choices)


@pytest.mark.parametrize(
    "values", [np.arange(60) ** 2, np.sin(np.arange(60)), 1.1 ** np.arange(60)]
)
def test_an_exact_recursion_is_refused(values):
    with pytest.raises(ct.DataError, match="exact pattern"):
        ct.adf(values)


def test_a_series_that_seldom_moves_is_searched_over_the_lags_it_allows():
    rate = np.r_[np.zeros(90), 1, 1, 3, 2, 2, 2, 5, 4, 4, 6]
    assert ct.adf(rate).stat == ct.adf(rate, max_lags=9).stat


def test_options_are_checked():
    with pytest.raises(ct.SpecError, match="Did you mean 'max_lags'"):
        ct.adf(MACRO["infl"], maxlag=4)
    with pytest.raises(ct.SpecError, match="Did you mean 'aic'"):
        ct.adf(MACRO["infl"], lags="AIC")
    with pytest.raises(ct.SpecError, match="trend cannot be 'n'"):
        ct.kpss(MACRO["infl"], trend="n")


@pytest.mark.parametrize("test", TESTS)
def test_a_result_names_its_sample_and_survives_pickling(test):
    series = MACRO["unemp"].copy()
    series.iloc[[0, 1, -1]] = np.nan
    result = pickle.loads(pickle.dumps(test(series)))
    assert result.stat == test(series.dropna()).stat
    assert "to 2009Q2" in str(result.summary())
    assert ("unit root" in result.null) == (test is not ct.kpss)
