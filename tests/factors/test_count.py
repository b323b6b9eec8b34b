import cotrend as ct
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.factor_panels import factor_panel, fred_md, svd_components, with_gaps


def onatski(eigenvalues, most):
    count, last = most, None
    while count != last:
        j = np.arange(count + 1, count + 6)
        threshold = 2 * abs(np.polyfit((j - 1) ** (2 / 3), eigenvalues[j - 1], 1)[0])
        clear = np.flatnonzero(-np.diff(eigenvalues[: most + 1]) >= threshold)
        count, last = (clear[-1] + 1 if len(clear) else 0), count
    return count


@pytest.mark.filterwarnings("ignore::cotrend.ModelWarning")
@pytest.mark.parametrize("seed", range(4))
def test_the_rules_follow_their_formulas(seed):
    periods, width, most = 90, 60, 8
    data, factors, loadings = factor_panel(periods, width, 4, seed=seed)
    data -= 0.8 * factors[:, 2:] @ loadings[:, 2:].T
    values = svd_components(data, 1)[2]
    k, share = np.arange(most + 1)[:, None], (periods + width) / data.size
    left = values.sum() - np.r_[0, values[:most].cumsum()][:, None]
    g = np.array([share * np.log(1 / share), share * np.log(width), np.log(width) / width])
    expected = np.hstack([left + k * left[-1] * g, np.log(left) + k * g])
    found = ct.count_factors(data, max_factors=most)
    assert_allclose(found.criteria.iloc[:, :6], expected, atol=1e-12)
    ratio = 1 + (values[:most] / values[1 : most + 1]).argmax()
    assert found.counts.tolist() == [*expected.argmin(axis=0), onatski(values, most), ratio]
    for rule, count in found.counts.items():
        assert ct.PCAFactors(rule, max_factors=most).fit(data).n_factors == count


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("true", [1, 3, 5])
def test_every_rule_finds_the_true_number(true, gaps):
    hits = []
    for seed in range(10):
        data = factor_panel(300, 120, true, seed=seed)[0]
        if gaps:
            data[:100, :30] = np.nan
        hits.append(ct.count_factors(with_gaps(data) if gaps else data, standardize=False).counts)
    assert ((np.array(hits) == true).mean(axis=0) >= 0.9).all()


def test_noise_has_no_factor():
    counts = ct.count_factors(factor_panel(200, 100, 0)[0]).counts
    assert (counts.drop("ratio") == 0).all()


@pytest.mark.filterwarnings("ignore::cotrend.ModelWarning")
def test_fred_md_has_about_the_published_eight(validation_data):
    data = fred_md(validation_data, "fred_md_2015-04.csv").loc["1960-03":"2014-12"]
    counts = ct.count_factors(ct.drop_outliers(data)).counts
    assert counts[["pcp2", "icp1", "icp2"]].between(7, 9).all()


@pytest.mark.parametrize("width", [2, 3, 8])
def test_a_narrow_panel_warns_of_the_limit(width):
    with pytest.warns(ct.ModelWarning, match="most factors considered"):
        found = ct.count_factors(factor_panel(100, width, 2)[0])
    assert found.max_factors < width
    assert "At the limit" in str(found.summary())


def test_refusals_and_reports():
    data = factor_panel(150, 80, 2)[0]
    with pytest.raises(ct.DataError, match="At least 81 series"):
        ct.count_factors(data, max_factors=80)
    with pytest.raises(ct.DataError, match="at least 2 series"):
        ct.count_factors(data[:, 0])
    found = ct.count_factors(data, standardize=False)
    assert "All eight rules find 2 factors" in found.explain()
    assert len(found.plot().axes[0].patches) == len(found.eigenvalues)
