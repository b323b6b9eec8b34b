"""Files that earlier versions wrote must open, and forecast what they forecast then."""

from pathlib import Path

import cotrend as ct
import pandas as pd
import pytest
from cotrend.core import registry
from cotrend.core.model_file import FORMAT
from numpy.testing import assert_allclose
from support.models import MODELS, main_output

HERE = Path(__file__).parent
FILES = sorted(HERE.glob("format-*/*.cotrend"))


def test_there_is_a_file_of_every_kind_in_the_current_format():
    specs = [ct.load(path).spec for path in FILES if path.parent.name == f"format-{FORMAT}"]
    assert {type(spec).__name__ for spec in specs} == set(registry.models())


@pytest.mark.filterwarnings("ignore::cotrend.ModelWarning")
@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_opens_forecasts_and_updates(path):
    result = ct.load(path)
    now, then = main_output(result), pd.read_csv(path.with_suffix(".csv"))
    assert list(now) == list(then)
    for name, column in then.items():
        if column.dtype.kind == "f":
            assert_allclose(now[name], column, rtol=1e-8, atol=1e-10)
        else:
            assert list(map(str, now[name])) == list(map(str, column))
    assert str(result.summary()) and result.explain()
    assert result.update(MODELS[path.stem][1].iloc[-1:]).nobs == result.nobs + 1
