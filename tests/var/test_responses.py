import cotrend as ct
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

DATA = ct.datasets.us_macro()[["infl", "unemp", "tbilrate"]]
FIT = ct.VAR(3).fit(DATA)


@pytest.mark.parametrize("orthogonal", [True, False])
def test_responses_equal_statsmodels(orthogonal):
    ours, theirs = FIT.irf(10, orthogonal=orthogonal), VAR(DATA).fit(3).irf(10)
    expected = theirs.orth_irfs if orthogonal else theirs.irfs
    for j, shock in enumerate(DATA):
        assert_allclose(ours.responses[shock], expected[:, :, j], atol=1e-8)
    long = ours.to_frame().set_index(["shock", "series", "step"])
    assert long.loc[("infl", "unemp", 4), "response"] == pytest.approx(expected[4, 1, 0])
    assert ours.lower is None


def test_variance_shares_equal_statsmodels():
    ours, theirs = FIT.fevd(10), VAR(DATA).fit(3).fevd(10).decomp
    for i, series in enumerate(DATA):
        assert_allclose(ours.shares[series], theirs[i], atol=1e-8)
    long = ours.to_frame().set_index(["series", "shock", "step"])
    assert long.loc[("unemp", "infl", 4), "share"] == pytest.approx(theirs[1, 3, 0])


def test_bands_depend_on_the_seed_and_not_on_the_threads():
    ct.set_threads(1)
    single = FIT.irf(8, draws=100, seed=3).to_frame()
    ct.set_threads(None)
    assert single.equals(FIT.irf(8, draws=100, seed=3).to_frame())
    assert not single.equals(FIT.irf(8, draws=100, seed=4).to_frame())


def test_in_a_long_sample_the_bands_are_those_of_the_delta_method():
    y = np.random.default_rng(0).standard_normal((3000, 2)) @ [[1, 0.5], [0, 2]]
    for t in range(2, len(y)):
        y[t] += 1 + y[t - 1] @ [[0.5, 0.3], [-0.2, 0.4]] + 0.2 * y[t - 2]
    ours = ct.VAR(2, trend="ct").fit(y).irf(4, draws=1500, level=0.9)
    se = VAR(y).fit(2, trend="ct").irf(4).stderr(orth=True).transpose(0, 2, 1).reshape(5, 4)
    assert_allclose(ours.upper - ours.lower, 2 * 1.645 * se, rtol=0.1, atol=1e-12)


@pytest.mark.parametrize("cov", ["classical", "robust"])
def test_bands_cover(cov):
    slopes, impact = np.array([[0.5, 0.3], [-0.2, 0.4]]), np.array([[1, 0.5], [0, 2]])
    paths = np.random.default_rng(1).standard_normal((250, 150, 2)) @ impact
    for t in range(1, len(paths)):
        paths[t] += paths[t - 1] @ slopes
    truth = np.array([(impact @ np.linalg.matrix_power(slopes, h)).ravel() for h in (1, 2, 3)])
    covered = []
    for seed, path in enumerate(paths.transpose(1, 0, 2)):
        bands = ct.VAR(1, cov=cov).fit(path).irf(3, draws=199, level=0.9, seed=seed)
        covered.append((bands.lower[1:] < truth) & (bands.upper[1:] > truth))
    assert 0.84 < np.mean(covered) < 0.93


def test_requests_past_the_limits_are_refused():
    for choices in ({"horizon": 10**9}, {"horizon": 5000, "draws": 10**5}):
        with pytest.raises(ct.SpecError, match="limited"):
            FIT.irf(**choices)


def test_a_sample_too_short_to_resample_is_refused():
    with pytest.raises(ct.DataError, match="bootstrap sample"):
        ct.VAR(0).fit(DATA[:4]).irf(2, draws=100)


def test_the_charts_draw_the_numbers():
    responses = FIT.irf(6, draws=20)
    assert len(FIT.plot().axes) == 9
    (panel,) = responses.plot(shock="unemp", series="infl").axes
    assert_allclose(panel.lines[-1].get_ydata(), responses.responses["unemp", "infl"])
    assert len(FIT.fevd(6).plot().axes) == 3
    for drawn in (FIT, responses, FIT.fevd(6)):
        figure, ax = pyplot.subplots()
        assert drawn.plot(ax) is figure and ax.has_data()
