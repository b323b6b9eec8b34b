"""How often the 5% rank tests reject a true rank 0, by the number of series and periods.

Usage: python benches/size_johansen.py SERIES PERIODS REPLICATIONS [CASE ...]
"""

from __future__ import annotations

import sys
import warnings

import cotrend as ct
import numpy as np

# Each case with the degree of the trend that it gives the levels.
DEGREES = {
    "none": 0,
    "restricted-const": 0,
    "const": 1,
    "restricted-trend": 1,
    "trend": 2,
    "restricted-quadratic": 2,
}


def main(series: int, periods: int, replications: int, cases: list[str]) -> None:
    warnings.simplefilter("ignore", ct.ModelWarning)
    random, times = np.random.default_rng(0), np.arange(periods)
    trends = {0: 0.0, 1: times, 2: times**2 / 100}
    rejected = {(case, correction): np.zeros(2) for case in cases for correction in (False, True)}
    for _ in range(replications):
        walks = random.standard_normal((series, periods)).cumsum(axis=1).T
        first = walks[:, 0].copy()
        for (case, correction), count in rejected.items():
            walks[:, 0] = first + trends[DEGREES[case]]
            table = ct.johansen(walks, lags=1, deterministic=case, correction=correction).table
            count += table.loc[0, ["trace_pvalue", "max_eig_pvalue"]].to_numpy() < 0.05
    for (case, correction), count in rejected.items():
        trace, max_eig = count / replications
        print(f"{case:<22}correction={correction!s:<7}trace {trace:.1%}  max_eig {max_eig:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:4]), sys.argv[4:] or list(DEGREES))
