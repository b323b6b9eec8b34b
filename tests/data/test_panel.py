import cotrend as ct
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from cotrend.data import columns
from cotrend.data.alignment import future_values, merged
from cotrend.data.panel import Panel
from numpy.testing import assert_array_equal

VALUES = np.random.default_rng(0).normal(size=(30, 3))
FRAME = pd.DataFrame(VALUES, pd.period_range("2020-01", periods=30, freq="M"), list("abc"))


@pytest.mark.parametrize("table", [pl.from_pandas, pa.Table.from_pandas, lambda frame: frame])
def test_a_date_column_becomes_the_index(table):
    panel = Panel.of(table(FRAME.to_timestamp().reset_index(names="when")))
    assert_array_equal(panel.values, VALUES)
    assert list(panel.index) == list(FRAME.index.to_timestamp())


def test_any_layout_is_copied():
    for array in (
        VALUES,
        VALUES[::-1].copy()[::-1],
        np.asfortranarray(VALUES),
        VALUES.astype(">f8"),
    ):
        panel = Panel.of(array)
        assert_array_equal(panel.values, VALUES)
        assert not np.shares_memory(panel.values, array)


@pytest.mark.parametrize("bad", [np.inf, "n/a"])
def test_a_bad_value_is_named_by_series_and_date(bad):
    frame = FRAME.astype(type(bad) if bad == np.inf else object)
    frame.loc["2020-05", "b"] = bad
    with pytest.raises(ct.DataError, match=r"'b' .* at 2020-05"):
        Panel.of(frame)
    assert Panel.of(frame, ["c", "a"]).unused == ("b",)


def test_balancing_trims_the_ends_and_refuses_a_gap():
    frame = FRAME.copy()
    frame.iloc[:2, 0] = frame.iloc[-1, 2] = np.nan
    assert_array_equal(Panel.of(frame).balanced("a VAR").values, VALUES[2:-1])
    with pytest.raises(ct.DataError, match="'a' has no value at 2020-06, and a VAR"):
        Panel.of(frame.drop(frame.index[5])).balanced("a VAR")


@pytest.mark.parametrize(
    "new",
    [
        FRAME.iloc[-1:],
        FRAME.iloc[-1],
        FRAME.iloc[10:, ::-1],
        FRAME.iloc[-3:].to_timestamp(how="end"),
    ],
)
def test_new_rows_are_matched_by_name_and_date(new):
    whole = merged(Panel.of(FRAME.iloc[:-1]), new)
    pd.testing.assert_frame_equal(whole.frame(), FRAME)


@pytest.mark.parametrize("new", [VALUES[-1], VALUES[-1:], VALUES])
def test_rows_without_dates_are_appended_unless_they_repeat_the_sample(new):
    assert_array_equal(merged(Panel.of(VALUES[:-1]), new).values, VALUES)


def test_future_regressors_are_matched_by_name_and_date():
    values = future_values(FRAME.iloc[::-1, ::-1], ["a", "b"], FRAME.index[-2:])
    assert_array_equal(values, VALUES[-2:, :2])


def test_a_wide_table_stored_by_rows_is_copied_whole():
    values = np.random.default_rng(0).normal(size=(300, 701))
    values[270, 700] = np.nan
    panel = Panel.of(values)
    np.testing.assert_array_equal(panel.values, values)
    assert panel.counts.tolist() == [300] * 700 + [299]


@pytest.mark.parametrize("shape", [(9, 3), (50, 40), (2500, 40)])
@pytest.mark.parametrize("private_way", [True, False])
def test_every_storage_of_a_table_gives_the_same_panel(shape, private_way, monkeypatch):
    if not private_way:
        monkeypatch.setattr(columns, "getattr", lambda *_: None, raising=False)
    values = np.random.default_rng(0).integers(100, size=shape).astype(float)
    names = pd.Index([f"x{j}" for j in range(shape[1])], name="series")
    by_rows = pd.DataFrame(values, columns=names, copy=False)
    apart = pd.concat([by_rows[name].copy() for name in names], axis=1).rename_axis(
        columns="series"
    )
    tables = [
        by_rows,
        by_rows.copy(),
        apart,
        apart.astype({"x1": "int32", "x2": "Float64"}),
        apart.astype({"x0": "float32", "x1": ">f8"}),
        apart.assign(date=pd.date_range("2000", periods=shape[0])),
    ]
    for table in tables:
        for wanted, positions in ((None, slice(None)), (["x2", "x0"], [2, 0])):
            panel = Panel.of(table, wanted)
            np.testing.assert_array_equal(panel.values, values[:, positions])
            pd.testing.assert_index_equal(panel.names, names[positions])
            assert panel.labels == list(names[positions]) and panel.values.flags.f_contiguous
            assert not np.shares_memory(panel.values, table["x0"].to_numpy())
