import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def validation_data():
    """The folder of real data and reference values, which are not part of the repository."""
    folder = os.environ.get("COTREND_VALIDATION_DATA")
    if not folder:
        pytest.skip("COTREND_VALIDATION_DATA is not set")
    return Path(folder)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
