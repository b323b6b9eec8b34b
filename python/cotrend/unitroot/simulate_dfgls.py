"""Simulate ``dfgls_quantiles.csv``, the null distribution of DF-GLS. Run as a script."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

LENGTHS = (10, 12, 15, 20, 25, 30, 40, 50, 70, 100, 150, 250, 500, 1000)
PROBABILITIES = (
    0.0002, 0.001, 0.004, 0.01, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8,
    0.85, 0.9, 0.95, 0.975, 0.99, 0.999,
)  # fmt: skip
REPLICATIONS, BATCH = 1_000_000, 250


def statistics(walks: Any, trend: str) -> Any:
    """The statistic without lagged differences, for each row."""
    length = walks.shape[1]
    root = 1 - {"c": 7.0, "ct": 13.5}[trend] / length
    terms = np.vander(np.arange(length) / length, len(trend), increasing=True)
    filtered = np.vstack([terms[:1], terms[1:] - root * terms[:-1]])
    # The GLS coefficients are linear in the data, so the filter moves onto their weights.
    weights = np.linalg.pinv(filtered)
    weights[:, :-1] -= root * weights[:, 1:]
    levels = walks - (walks @ weights.T) @ terms.T
    past, change = levels[:, :-1], np.diff(levels)
    xx, xy, yy = (np.einsum("ij,ij->i", *p) for p in [(past, past), (past, change), (change,) * 2])
    return xy / np.sqrt((xx * yy - xy**2) / (length - 2))


def main() -> None:
    """Write a row of quantiles for each trend and length."""
    random = np.random.default_rng(1996)
    draws: dict[tuple[str, int], list[Any]] = {(t, n): [] for t in ("c", "ct") for n in LENGTHS}
    for _ in range(REPLICATIONS // BATCH):
        walks = random.standard_normal((BATCH, max(LENGTHS))).cumsum(axis=1)
        for (trend, length), found in draws.items():
            found.append(statistics(walks[:, :length], trend))
    table = pd.DataFrame(
        [np.quantile(np.concatenate(found), PROBABILITIES) for found in draws.values()],
        index=pd.MultiIndex.from_tuples(list(draws), names=["trend", "length"]),
        columns=[str(p) for p in PROBABILITIES],
    )
    table.to_csv(Path(__file__).with_name("dfgls_quantiles.csv"), float_format="%.3f")


if __name__ == "__main__":
    main()
