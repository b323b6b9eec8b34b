import pickle

import cotrend as ct
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.linalg import null_space, subspace_angles
from support.cointegration import CASES, GRETL_CASES, dated, macro, reference, simulate


def test_denmark(validation_data):
    data = dated(validation_data / "denmark.csv")[["LRM", "LRY", "IBO", "IDE"]]
    fit = ct.VECM(1, deterministic="restricted-const", seasons=4).fit(data)
    assert list(fit.beta.index) == [*data, "const"]
    assert_allclose(fit.beta["ec1"], [1, -1.0329488, 5.2069187, -4.2158794, -6.0599317], atol=1e-7)
    assert_allclose(fit.alpha["ec1"], [-0.2129549, 0.1150220, 0.0231772, 0.0294111], atol=1e-7)


def test_canada(validation_data):
    data = dated(validation_data / "canada.csv")[["rw", "prod", "e", "U"]]
    fit = ct.VECM("auto", lags=3, deterministic="restricted-trend").fit(data)
    assert_allclose(fit.beta.T, [[1, 0.545, -0.013, 1.727, -0.709]], atol=5e-4)
    assert_allclose(fit.alpha.T, [[-0.085, -0.012, -0.016, -0.009]], atol=5e-4)
    unrestricted = ct.VECM("full", lags=1, deterministic="trend").fit(data)
    assert unrestricted.llf == pytest.approx(-207.525, abs=5e-4)


@pytest.mark.parametrize("case", GRETL_CASES)
def test_gretl(case):
    def check(ours, key):
        assert_allclose(
            ours, reference("gretl")[f"vecm/{case}/{key}"].reshape(np.shape(ours)), 2e-6
        )

    fit = ct.VECM(2, lags=3, deterministic=case).fit(macro())
    check(fit.llf, "llf")
    check(fit.alpha, "alpha")
    check(fit.beta, "beta")
    check(fit.sigma_u, "sigma")
    check(fit.beta_se[2:].T, "beta_se")
    check(fit.irf(8).responses["cons", "invest"], "irf")
    check(fit.fevd(8).shares["invest"], "fevd")
    order = [name for name in ["const"] if name in fit.params.index]
    order += [f"d_{name}.L{lag}" for name in macro() for lag in (1, 2)]
    order += ["trend"] * (case == "trend") + ["ec1", "ec2"]
    check(fit.params.loc[order], "coeff")
    check(fit.bse.loc[order], "stderr")
    assert_allclose(fit.alpha_se.T, fit.bse[-2:])


@pytest.mark.parametrize("case", GRETL_CASES)
def test_gretl_forecasts_with_seasons_and_a_regressor(case):
    data, expected = macro().assign(unemp=ct.datasets.us_macro()["unemp"]), reference("gretl")
    fit = ct.VECM(2, lags=3, deterministic=case, seasons=4, exog=["unemp"]).fit(data[:-8])
    forecast = fit.forecast(8, exog=data[["unemp"]])
    assert fit.llf == pytest.approx(expected[f"exog/{case}/llf"].item())
    assert_allclose(forecast.mean, expected[f"exog/{case}/mean"], rtol=1e-6)
    assert_allclose(forecast.se, expected[f"exog/{case}/se"], rtol=1e-6)
    with pytest.raises(ct.DataError, match="future values of 'unemp', from 2007Q4"):
        fit.forecast(8)
    assert fit.update(data[["unemp"]]).forecast(8).mean.equals(forecast.mean)


@pytest.mark.parametrize("case", CASES)
def test_each_case_recovers_its_own_data(case):
    y, mean = simulate(case, 4000, np.random.default_rng(5))
    fit = ct.VECM("auto", lags=1, deterministic=case).fit(y)
    term = {"restricted-const": [-5], "restricted-trend": [-0.2], "restricted-quadratic": [-0.003]}
    assert fit.rank == 1
    assert (abs(fit.beta["ec1"] - [1, 0, -2, *term.get(case, [])]) <= 4 * fit.beta_se["ec1"]).all()
    assert (abs(fit.alpha["ec1"] - [-0.5, 0, 0]) < 4 * fit.alpha_se["ec1"]).all()
    quadratic, drift, _ = np.polyfit(np.arange(1, 4001), mean, 2)
    wold = fit.wold()
    assert_allclose(wold.quadratic, quadratic, atol=5e-5)
    assert_allclose(wold.drift, drift, atol=0.2)
    assert_allclose(wold.long_run_impact, [[0, 0, 2], [0, 1, 0], [0, 0, 1]], atol=0.2)


def test_intervals_cover():
    random, covered = np.random.default_rng(6), []
    for _ in range(400):
        y, _ = simulate("restricted-trend", 301, random)
        fit = ct.VECM(1, lags=1, deterministic="restricted-trend").fit(y[:-1])
        beta = abs(fit.beta["ec1"][1:] - [0, -2, -0.2]) / fit.beta_se["ec1"][1:]
        alpha = abs(fit.alpha["ec1"] - [-0.5, 0, 0]) / fit.alpha_se["ec1"]
        forecast = fit.forecast(1)
        covered.append(
            np.r_[beta, alpha, (abs(forecast.mean - y[-1]) / forecast.se).iloc[0]] < 1.96
        )
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.035)


@pytest.mark.parametrize("case", ["trend", "restricted-trend"])
def test_the_unrestricted_model_is_least_squares(case):
    data = macro()
    fit = ct.VECM("full", deterministic=case).fit(data)
    parts = [data.shift().add_suffix(".L1"), data.diff().shift().add_prefix("d_").add_suffix(".L1")]
    design = pd.concat(parts, axis=1).assign(const=1, trend=np.arange(203) + (case == "trend"))
    ols = sm.OLS(data["invest"].diff(), design, missing="drop").fit()
    assert_allclose(fit.params["invest"][design.columns], ols.params, rtol=1e-6)
    assert_allclose(fit.bse["invest"][design.columns], ols.bse, rtol=1e-6)
    assert_allclose(fit.pi.loc["invest"], ols.params[:4], rtol=1e-6)
    assert list(fit.pvalues.dropna(how="all").index) == list(parts[1])
    assert len(fit.conf_int().dropna()) == 16


def test_rank_zero_is_a_var_in_the_differences():
    fit = ct.VECM(0, lags=3).fit(macro())
    var = sm.tsa.VAR(macro().diff().dropna().to_numpy()).fit(2)
    assert_allclose(fit.params, var.params)
    assert_allclose(fit.bse, var.stderr)
    assert fit.llf == pytest.approx(var.llf)
    assert fit.aic == pytest.approx(-2 * var.llf + 2 * (36 + 10))


@pytest.mark.parametrize("case", CASES)
def test_updates_continue_the_old_parameters(case):
    data = macro()
    fit = ct.VECM(2, deterministic=case, seasons=4).fit(data[5:-3])
    forecast = fit.forecast(3)
    later = fit.update(data[-3:])
    assert_allclose(later.fittedvalues.iloc[-3], forecast.mean.iloc[0])
    assert_allclose(fit.update(forecast.mean).resid[-3:], 0, atol=1e-9)
    assert later.params.equals(fit.params) and later.nobs == fit.nobs + 3
    earlier = fit.update(data[:5])
    assert_allclose(earlier.resid[5:], fit.resid, atol=1e-9)
    assert_allclose(earlier.forecast(3).mean, forecast.mean)
    assert fit.update(data, refit=True).llf == pytest.approx(fit.spec.fit(data).llf)


def test_seasons_follow_the_dates():
    random = np.random.default_rng(7)
    months = pd.period_range("2001-06", periods=400, freq="M")
    days = pd.bdate_range("2020-01-02", periods=430).delete(np.arange(7, 430, 15))
    indexes = [(months, 12, months.month), (months.to_timestamp(), 12, months.month)]
    for index, seasons, season in [*indexes, (days, 5, days.day_of_week + 1)]:
        changes = random.standard_normal((len(index), 2)) + 10 * (season == 2)[:, None]
        fit = ct.VECM(0, lags=1, seasons=seasons).fit(pd.DataFrame(changes.cumsum(axis=0), index))
        assert_allclose(fit.params[0][1:], 10 * (np.arange(1, seasons) == 2), atol=1)


def test_a_singular_block_moves_the_normalisation():
    random = np.random.default_rng(8)
    walks = random.standard_normal((2000, 2)).cumsum(axis=0)
    data = pd.DataFrame(walks, columns=["alone", "a"])
    fit = ct.VECM(1).fit(data.assign(b=data["a"] / 2 + 0.01 * random.standard_normal(2000)))
    assert_allclose(abs(fit.beta["ec1"] / fit.beta["ec1"]["a"]), [0, 1, 2], atol=1e-3)
    assert "cannot be solved for 'alone'" in " ".join(fit.summary().notes)


@pytest.mark.parametrize("case", CASES)
def test_units_and_offsets_carry_through(case):
    spec, units = ct.VECM(2, lags=3, deterministic=case), np.array([1e8, 1, 1e-8, 1])
    fit, scaled = spec.fit(macro()), spec.fit(macro() * units)
    assert_allclose(scaled.tvalues, fit.tvalues, rtol=1e-6)
    assert_allclose(scaled.beta_se / scaled.beta, fit.beta_se / fit.beta, rtol=1e-6)
    assert_allclose(scaled.forecast(4).upper / units, fit.forecast(4).upper, rtol=1e-7)
    assert_allclose(scaled.wold().drift / units, fit.wold().drift, rtol=1e-6)
    assert scaled.granger("rate", "gdp").stat == pytest.approx(fit.granger("rate", "gdp").stat)
    if case != "none":
        moved = spec.fit(macro() + 1e9)
        assert_allclose(moved.tvalues[-10:], fit.tvalues[-10:], atol=1e-3)
        assert_allclose(moved.beta_se[:4], fit.beta_se[:4], rtol=1e-4)
        assert_allclose(moved.forecast(4).mean - 1e9, fit.forecast(4).mean, atol=1e-3)
        assert moved.llf == pytest.approx(fit.llf, abs=1e-3)
        granger = moved.granger("rate", "gdp")
        assert granger.stat == pytest.approx(fit.granger("rate", "gdp").stat, rel=1e-4)


def test_response_bands_cover():
    random, covered = np.random.default_rng(9), []
    for _ in range(100):
        fit = ct.VECM(1, lags=1).fit(simulate("const", 200, random, width=2)[0])
        irf = fit.irf(3, orthogonal=False, draws=99, level=0.9)
        truth = [0.125, 0, 2 - 0.25, 1]
        covered.append((irf.lower.loc[3] < truth) & (irf.upper.loc[3] > truth))
    assert 0.8 < np.mean(covered) < 0.96


@pytest.mark.parametrize("rank", [0, 1, 3, 4, "auto", "full"])
@pytest.mark.parametrize("choices", [{}, {"lags": 1, "deterministic": "restricted-const"}])
def test_every_rank_shows_itself(rank, choices):
    fit = ct.VECM(rank, **choices).fit(macro().set_axis(["消費", "a & b", 3, "$x$"], axis=1))
    for result in (fit, fit.to_var()):
        assert "1959Q" in str(result.summary()) and "VECM" in repr(result) and result.explain()
        assert pickle.loads(pickle.dumps(result)).forecast(2).mean.equals(fit.forecast(2).mean)
    assert fit.plot().axes[0].lines
    assert_allclose(fit.fittedvalues + fit.resid, macro()[fit.lags :])
    assert fit.relations.shape == (203, fit.rank)
    assert "drift" in repr(fit.wold()) and "Loadings" in repr(fit.permanent_transitory())


@pytest.mark.parametrize("rank", [0, 1])
def test_one_series_without_any_short_run_term(rank):
    y = macro()["rate"]
    fit = ct.VECM(rank, lags=1, deterministic="none").fit(y)
    slope = (y * y.shift()).sum() / (y.shift() ** 2).sum() if rank else 1
    assert_allclose(fit.forecast(2).mean["rate"], y.iloc[-1] * slope ** np.array([1, 2]))
    assert "Rank" in str(fit.summary())
    assert fit.to_var().params.loc["rate.L1", "rate"] == pytest.approx(slope)


def test_impossible_requests_are_refused():
    with pytest.raises(ct.SpecError, match="Rank 5 needs at least 5 series"):
        ct.VECM(5).fit(macro())
    with pytest.raises(ct.SpecError, match="Did you mean 'auto'"):
        ct.VECM("atuo")
    with pytest.raises(ct.CotrendError, match="Did you mean 'rate'"):
        ct.VECM(1, exog="rates").fit(macro())
    with pytest.raises(ct.DataError, match="'rate' and 'twice' are collinear"):
        ct.VECM(1, exog=["rate", "twice"]).fit(macro().assign(twice=2 * macro()["rate"]))


def test_beta_spans_the_cointegrating_vectors_of_common_trends():
    loadings = np.array([[1.2, 0.3], [1.0, -0.8], [0.8, 1.0], [0.2, 1.1], [-0.7, 0.4]])
    data, _ = ct.simulate_common_trends(loadings, np.ones(5), 3000, seed=0)
    fit = ct.VECM("auto", lags=4, deterministic="restricted-const").fit(data)
    vectors = ct.CommonTrends(2).fit(data).cointegrating_vectors
    assert fit.rank == 3
    assert subspace_angles(fit.beta[:5], vectors).max() < 1e-3
    assert subspace_angles(fit.beta[:5], null_space(loadings.T)).max() < 5e-3
