"""How time and memory grow with the data, and what the import costs."""

from __future__ import annotations

import subprocess
import sys
import time
from functools import partial

import cotrend as ct
import numpy as np
from harness import best_time, verdict
from jobs_factors import simulated
from jobs_trends import panel
from machine import peak_memory
from scipy.signal import lfilter

# Each with the maker of its data.
MODELS = {
    "CommonTrends(5)": (ct.CommonTrends(5), partial(panel, trends=5)),
    "CommonTrends(5), AR(1)": (
        ct.CommonTrends(5, idiosyncratic="ar1"),
        partial(panel, trends=5, noise_ar=0.5),
    ),
    "PCAFactors(8)": (ct.PCAFactors(8), partial(simulated, factors=8)),
}


def growth() -> None:
    print("\nTime per iteration at 2,000 x 1,000, and its growth; the most allowed is 12x")
    for name, (spec, make) in MODELS.items():
        times = []
        for shape in [(2000, 1000), (20_000, 1000), (2000, 10_000)]:
            seconds, fit = best_time(partial(spec.fit, make(*shape)), 0.5)
            times.append(seconds / max(fit.n_iter, 1))
        longer, wider = (seconds / times[0] for seconds in times[1:])
        print(
            f"{name:<26}{1e3 * times[0]:7.1f} ms, 10x periods {longer:4.1f}x, "
            f"10x series {wider:4.1f}x{verdict(max(longer, wider) <= 12)}"
        )
    shocks = np.random.default_rng(0).normal(size=(2, 10**6))
    series = (0.1 + shocks[0]).cumsum() + lfilter([1], [1, -1.3, 0.6], shocks[1])
    short, long = (
        best_time(partial(ct.UnobservedComponents(2).fit, series[:n]), 0)[0] for n in (10**5, 10**6)
    )
    print(
        f"UnobservedComponents(2), a million periods: {long:.2f} s, "
        f"{long / short:.1f}x the time of 100,000{verdict(long / short <= 12)}"
    )


def largest() -> None:
    print("\n10,000 x 10,000: peak memory over the data's, them included; the most allowed is 3x")
    for name, (spec, make) in MODELS.items():
        data, start = make(10_000, 10_000), time.perf_counter()
        share = 1 + peak_memory(partial(spec.fit, data)) / 8e8
        print(f"{name:<26}{time.perf_counter() - start:7.1f} s {share:5.2f}x{verdict(share < 3)}")


def import_time() -> None:
    code = (
        "import time, pandas; start = time.perf_counter(); "
        "import cotrend; print(time.perf_counter() - start)"
    )
    seconds = min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(7))
    print(f"\nimport cotrend adds {1e3 * seconds:.0f} ms to import pandas{verdict(seconds < 0.1)}")


CHECKS = {"growth": growth, "largest": largest, "import": import_time}
