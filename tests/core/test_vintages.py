"""The monthly routine on two real vintages of FRED-MD: fit, save, load, update."""

import cotrend as ct
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from support.models import main_output, parameters

YIELDS = ["TB3MS", "GS1", "GS5", "GS10"]

# The spec, the transformation (None for the file's codes), and the columns.
CASES = [
    (ct.RandomWalk(drift=True), "none", None),
    (ct.ADL("INDPRO", lags=3, exog={"GS10": [2]}), None, None),
    (ct.CochraneOrcutt("INDPRO", exog={"GS10": [2]}), None, None),
    (ct.VAR(2), None, ["INDPRO", "PAYEMS", "GS10"]),
    (ct.VECM(1), "none", YIELDS),
    (ct.UnobservedComponents(), "log", ["INDPRO"]),
    (ct.BeveridgeNelson((1, 1)), "log", ["CPIAUCSL"]),
    (ct.NonlinearAR(1), None, ["INDPRO"]),
    (ct.PCAFactors(3), None, None),
    (ct.DiffusionIndex("INDPRO", n_factors=3), None, None),
    (ct.DynamicFactor(2, method="two-step"), None, None),
    (ct.CommonTrends(2, idiosyncratic="ar1"), "none", [*YIELDS, "UNRATE"]),
    (ct.AutoTrends(max_trends=2), "as read", None),
]


@pytest.fixture(scope="module")
def vintages(validation_data):
    return [ct.read(validation_data / name) for name in ("fred_md_2026-01.csv", "fred_md.csv")]


def test_the_second_vintage_revises_the_first_and_fills_its_ragged_end(vintages):
    old, new = vintages[0], vintages[1].iloc[:-1]
    assert (abs(new - old) > 0).any(axis=None)
    assert (old.isna() & new.notna()).any(axis=None)


@pytest.mark.filterwarnings("ignore::cotrend.ModelWarning")
@pytest.mark.parametrize(("spec", "how", "columns"), CASES, ids=[repr(case[0]) for case in CASES])
def test_a_saved_model_takes_the_next_vintage(vintages, tmp_path, spec, how, columns):
    tables = (table[columns] if columns else table for table in vintages)
    old, new = ((t if how == "as read" else ct.transform(t, how)).loc["1995":] for t in tables)
    fit = spec.fit(old)
    fit.save(tmp_path / "january.cotrend")
    updated = ct.load(tmp_path / "january.cotrend").update(new)
    assert_array_equal(parameters(updated), parameters(fit))
    assert str(updated.resid.index[-1]) == "2026-01"
    # Sending only the cells that changed must come to the same.
    news = new.where(new != old.reindex(new.index))
    pd.testing.assert_frame_equal(main_output(fit.update(news)), main_output(updated))
    if hasattr(updated, "forecast"):
        forecast, refitted = updated.forecast(1), spec.fit(new).forecast(1, level=0.5)
        assert str(forecast.mean.index[0]) == "2026-02"
        near = (refitted.lower < forecast.mean) & (forecast.mean < refitted.upper)
        assert near.mean(axis=None) > 0.9
