"""Common-trend forecasts of FRED-MD or FRED-QD, against a random walk with drift.

    python examples/fred_backtest.py fred_md.csv

Uses the series that are complete from 1960 to 2019, and refits every quarter from 1990. The files
are McCracken and Ng's, from the Federal Reserve Bank of St. Louis. It takes a few minutes.
"""

import sys

import cotrend as ct
import pandas as pd

# One difference fewer than each FRED code asks for.
TO_I1 = {1: "none", 2: "none", 3: "diff", 4: "log", 5: "log", 6: "logdiff", 7: "pct"}


def scores(spec: ct.Spec, data: pd.DataFrame, monthly: bool) -> pd.DataFrame:
    steps, every = ([1, 3, 12], 3) if monthly else ([1, 4], 1)
    test, walk = (
        ct.backtest(model, data, start="1990-01", horizon=steps[-1], every=every)
        for model in (spec, ct.RandomWalk(drift=True))
    )
    ratio, coverage = (test.rmsfe / walk.rmsfe).median(axis=1), test.coverage.mean(axis=1)
    return pd.DataFrame({"median relative RMSFE": ratio, "95% coverage": coverage}).loc[steps]


def main(path: str) -> None:
    raw = ct.read(path)
    monthly = raw.index.freqstr == "M"
    how = {name: TO_I1[code] for name, code in raw.attrs["transform"].items()}
    levels = ct.transform(raw, how).loc["1960-02":"2019-12"].dropna(axis=1)
    fixed = ct.CommonTrends(6, trend="ct", idiosyncratic="ar1", trend_lags=2)
    cases = {
        "CommonTrends, I(1) form": (fixed, levels),
        "AutoTrends, I(1) form": (ct.AutoTrends(), levels),
        "AutoTrends, original units": (ct.AutoTrends(), raw.loc["1960":"2019", levels.columns]),
    }
    for name, (spec, data) in cases.items():
        print(
            f"\n{name}, {data.shape[1]} series\n{scores(spec, data, monthly).round(3)}", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1])
