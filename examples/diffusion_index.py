"""Stock and Watson's (2002) exercise: what factors add to forecasts of next year's growth.

Takes a FRED-MD file, from the Federal Reserve Bank of St. Louis (McCracken and Ng 2016):

    python examples/diffusion_index.py fred_md.csv
"""

import argparse

import cotrend as ct
import pandas as pd

TARGETS = ["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx"]


def relative_errors(panel: pd.DataFrame, target: str) -> pd.Series:
    """The RMSFE of the 12-month average by number of factors, over the autoregression's."""

    def rmsfe(n_factors: int) -> float:
        spec = ct.DiffusionIndex(target, n_factors=n_factors, lags=3, average=True)
        return ct.backtest(spec, panel, start="1970-01", horizon=12).rmsfe.loc[12, target]

    return pd.Series({n_factors: rmsfe(n_factors) for n_factors in (1, 2, 3, 4)}) / rmsfe(0)


def main() -> None:
    parser = argparse.ArgumentParser(description="Diffusion-index forecasts on FRED-MD.")
    parser.add_argument("file")
    panel = ct.transform(ct.read(parser.parse_args().file)).loc["1960":"1998"].dropna(axis=1)
    table = pd.DataFrame({target: relative_errors(panel, target) for target in TARGETS})
    print(f"{panel.shape[1]} complete series, 1960 to 1998; forecasts from each month since 1970.")
    print("RMSFE relative to an autoregression:")
    print(table.rename_axis("factors").round(3))


if __name__ == "__main__":
    main()
