import cotrend as ct
import numpy as np
import pandas as pd
import pytest

BY_PANDAS = {
    "log": np.log,
    "diff": lambda x: x.diff(),
    "diff2": lambda x: x.diff().diff(),
    "logdiff": lambda x: np.log(x).diff(),
    "logdiff2": lambda x: np.log(x).diff().diff(),
    "pct": lambda x: x / x.shift() - 1,
    1: lambda x: x,
    7: lambda x: (x / x.shift() - 1).diff(),
}
BY_PANDAS |= {
    code: BY_PANDAS[name]
    for code, name in enumerate(["diff", "diff2", "log", "logdiff", "logdiff2"], 2)
}


@pytest.fixture
def levels():
    return ct.datasets.us_macro()[["realgdp", "cpi", "m1"]]


@pytest.mark.parametrize("how", BY_PANDAS)
def test_each_transformation_equals_its_formula_and_spans_no_gap(levels, how):
    levels.iloc[50, 1] = levels.iloc[:3, 2] = np.nan
    changes = ct.transform(levels.drop(levels.index[100]), how)
    levels.iloc[100] = np.nan
    pd.testing.assert_frame_equal(changes, BY_PANDAS[how](levels), rtol=1e-12)


@pytest.mark.parametrize("how", BY_PANDAS)
@pytest.mark.parametrize("known", [191, 203])
def test_later_values_come_back_in_the_original_units(levels, how, known):
    back = ct.untransform(ct.transform(levels, how).iloc[191:, ::-1], levels.iloc[:known], how)
    pd.testing.assert_frame_equal(back, levels.iloc[191:, ::-1], rtol=1e-11)


@pytest.mark.parametrize("how", BY_PANDAS)
def test_the_whole_sample_comes_back_across_gaps(levels, how):
    levels.iloc[50:53, 1] = levels.iloc[:3, 2] = levels.iloc[-1, 0] = np.nan
    back = ct.untransform(ct.transform(levels, how), levels, how)
    pd.testing.assert_frame_equal(back, levels, rtol=1e-10)


def test_values_without_dates_follow_the_original(levels):
    back = ct.untransform(np.ones((2, 3)), levels, "diff")
    np.testing.assert_allclose(back, levels.iloc[-1].to_numpy() + np.array([[1], [2]]))


def test_a_ragged_end_is_never_bridged(levels):
    changes = ct.transform(levels, "diff")
    ragged = levels.iloc[:-3].copy()
    ragged.iloc[-1, 1] = np.nan
    with pytest.warns(ct.ModelWarning, match="'cpi'"):
        back = ct.untransform(changes.iloc[-3:], ragged, "diff")
    assert back.isna().all().tolist() == [False, True, False]
    pd.testing.assert_frame_equal(ct.untransform(changes[-4:], ragged, "diff"), levels[-4:])


def test_codes_come_with_the_data_and_are_used_once(levels):
    levels.attrs["transform"] = {"realgdp": 5, "cpi": 6, "m1": 1, "dropped": 2}
    changes = ct.transform(levels)
    pd.testing.assert_frame_equal(changes, ct.transform(levels, {"realgdp": 5, "cpi": "logdiff2"}))
    with pytest.raises(ct.SpecError, match="no transformation code"):
        ct.transform(changes)


def test_refusals_name_the_cause(levels):
    with pytest.raises(ct.SpecError, match="Did you mean 'logdiff'"):
        ct.transform(levels, "logdif")
    with pytest.raises(ct.SpecError, match="Did you mean 'cpi'"):
        ct.transform(levels, {"CPI": "log"})
    levels.iloc[4, 1] = 0
    for how in ("log", "pct"):
        with pytest.raises(ct.DataError, match=r"'cpi'.*1960Q1"):
            ct.transform(levels, how)


def test_outliers_are_measured_in_interquartile_ranges():
    data = pd.DataFrame(np.random.default_rng(0).standard_t(2, (300, 3)))
    data.iloc[::7, 1] = np.nan
    far = (data - data.median()).abs() > 3 * (data.quantile(0.75) - data.quantile(0.25))
    data["dummy"], far["dummy"] = 1.0 * (data.index == 5), False
    assert far.any(axis=None)
    pd.testing.assert_frame_equal(ct.drop_outliers(data, iqrs=3), data.mask(far))
