"""What a user is told after the usual slips."""

import cotrend as ct
import numpy as np
import pytest
from support.every_model import MODELS

DATA = MODELS["VAR"].data()


def test_data_given_to_a_spec_are_sent_to_fit():
    with pytest.raises(ct.SpecError, match=r"VAR\(\.\.\.\)\.fit\(data\)"):
        ct.VAR(DATA)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: ct.VAR(DATA.to_numpy()),
        lambda: ct.VAR(1, trend=DATA),
        lambda: ct.VAR(1, df_correction=DATA),
        lambda: ct.backtest(DATA, ct.VAR(1), start=100),
    ],
)
def test_a_table_in_the_wrong_place_is_not_printed(slip):
    with pytest.raises(ct.SpecError, match=r"\A.*this (DataFrame|ndarray)\..*\Z"):
        slip()


def test_a_doubtful_guess_comes_with_the_other_choices():
    with pytest.raises(ct.SpecError, match="Choose from 'classical', 'robust' or 'hac'"):
        ct.VAR(1, cov="HC1")
    with pytest.raises(ct.SpecError, match=r"Did you mean 'robust'\?$"):
        ct.VAR(1, cov="robst")


@pytest.mark.parametrize("name", ["params", "nobs", "anything"])
def test_a_result_takes_no_assignment(name):
    with pytest.raises(AttributeError, match="cannot be changed"):
        setattr(ct.VAR(1).fit(DATA), name, 1)


def test_rows_labelled_by_text_cannot_update():
    labelled = DATA.set_axis([f"row {t}" for t in range(len(DATA))])
    with pytest.raises(ct.DataError, match=r"'row 119' cannot be placed.*without labels"):
        ct.VAR(1).fit(labelled[:-1]).update(labelled[-1:])


@pytest.mark.parametrize("rows", range(110, 120))
def test_a_straight_line_alone_is_blamed_in_a_rank_test(rows):
    with pytest.raises(ct.DataError, match=r"^'y0' follows an exact rule"):
        ct.johansen(DATA[:rows].assign(y0=0.1 * np.arange(rows)))
