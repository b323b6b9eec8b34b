"""Data that come with cotrend."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

__all__ = ["us_macro"]


def us_macro() -> pd.DataFrame:
    """Twelve quarterly US macroeconomic series, 1959Q1 to 2009Q3.

    Returns
    -------
    DataFrame
        ``realgdp``, ``realcons``, ``realinv``, ``realgovt`` and ``realdpi`` (output, consumption,
        investment, federal spending and disposable income, in billions of 2005 dollars); ``cpi``
        (1982-84 = 100); ``m1`` (billions of dollars); ``pop`` (millions); and, in percent,
        ``tbilrate``, ``unemp``, ``infl`` and ``realint``.

    Notes
    -----
    The data are in the public domain. They come from FRED (Federal Reserve Bank of St. Louis) and
    the Bureau of Labor Statistics as of December 2009, and were compiled by Skipper Seabold as the
    ``macrodata`` set of statsmodels.

    Examples
    --------
    >>> ct.datasets.us_macro().shape
    (203, 12)
    """
    frame = pd.read_csv(Path(__file__).parent / "bundled" / "us_macro.csv", index_col="date")
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))
