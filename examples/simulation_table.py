"""Sugihara's simulation of principal factors, with the two ML estimators beside it.

Three series load on one trend by 1.2, 1.0 and 0.8, with unit noise variances, over 300 periods.
"""

import sys

import cotrend as ct
import pandas as pd

COLUMNS = ["λ1", "λ2", "λ3", "σ1", "σ2", "σ3"]
PUBLISHED = {
    "mean": [1.198, 1.004, 0.801, 0.983, 0.983, 0.998],
    "std": [0.115, 0.102, 0.088, 0.214, 0.169, 0.132],
}
ESTIMATORS = {
    "principal factors": ct.CommonTrends(1, method="principal"),
    "ML, levels": ct.CommonTrends(1, trend="n"),
    "ML, differences": ct.CommonTrends(1, trend="c"),
}


def main(replications: int = 1000) -> None:
    panels = [
        ct.simulate_common_trends([1.2, 1.0, 0.8], 1.0, 300, seed=seed)[0]
        for seed in range(replications)
    ]
    tables = {"published": pd.DataFrame(PUBLISHED, index=COLUMNS).T}
    for name, spec in ESTIMATORS.items():
        estimates = [spec.fit(data).params.to_numpy() for data in panels]
        tables[name] = pd.DataFrame(estimates, columns=COLUMNS).agg(["mean", "std"])
    print(pd.concat(tables).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
