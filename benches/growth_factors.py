"""How the time and memory of PCAFactors(8) grow. With "memory", fit 10,000 x 10,000 instead."""

from __future__ import annotations

import resource
import sys
from functools import partial

import cotrend as ct
import numpy as np
from harness import best_time
from jobs_factors import simulated


def growth() -> None:
    base = None
    for shape in [(2000, 1000), (20_000, 1000), (2000, 10_000)]:
        seconds, _ = best_time(partial(ct.PCAFactors(8).fit, simulated(*shape, 8)), 0.5)
        base = base or seconds
        print(f"{shape[0]:>6} x {shape[1]:<6} {1e3 * seconds:7.1f} ms {seconds / base:5.1f}x")


def memory(size: int = 10_000) -> None:
    rng = np.random.default_rng(0)
    data, loadings = np.empty((size, size)), rng.standard_normal((8, size))
    for rows in np.split(data, 100):
        rows[:] = rng.standard_normal((len(rows), 8)) @ loadings + 10 * rng.random(rows.shape)
    _ = ct.PCAFactors(8).fit(data).factors
    unit = 1 if sys.platform == "darwin" else 1024
    peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"The process's peak memory is {peak / data.nbytes:.2f} times the data's, them included.")


if __name__ == "__main__":
    memory() if "memory" in sys.argv else growth()
