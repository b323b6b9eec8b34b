"""Cointegration."""

from __future__ import annotations

from typing import Any

import cotrend as ct
import numpy as np
from harness import Case, job


@job("johansen(lags=5), 5,000 x 12", target=4)
def johansen() -> Case:
    import tsecon
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    random = np.random.default_rng(0)
    trends = random.standard_normal((5000, 8)).cumsum(axis=0)
    data = trends @ random.standard_normal((8, 12)) + random.standard_normal((5000, 12))

    def check(ours: Any, peer: str, theirs: Any) -> None:
        np.testing.assert_allclose(ours["trace"], theirs, rtol=1e-6)

    peers = {
        "tsecon": lambda: tsecon.johansen(data, k_ar_diff=4)["trace_stat"],
        "statsmodels": lambda: coint_johansen(data, 0, 4).trace_stat,
    }
    return Case(lambda: ct.johansen(data, lags=5).table, peers, check)
