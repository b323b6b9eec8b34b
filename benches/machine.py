"""What this machine can do, and how much memory a call takes."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Entrant, race


class Limits(NamedTuple):
    flops: float
    bandwidth: float

    def __str__(self) -> str:
        return (
            f"{os.cpu_count()} cores: {self.flops / 1e9:.0f} GFLOP/s in a matrix product, "
            f"{self.bandwidth / 1e9:.0f} GB/s read from memory"
        )


def limits() -> Limits:
    square, long = np.ones((2000, 2000)), np.ones(50_000_000)
    other = square.copy()
    times = race({0: Entrant(lambda: square @ other), 1: Entrant(lambda: long @ long)})
    return Limits(2 * len(square) ** 3 / times[0], long.nbytes / times[1])


def peak_memory(call: Callable[[], Any]) -> float:
    """The most bytes that a call adds to the process. Only Linux tells; elsewhere NaN."""
    if sys.platform != "linux":
        return float("nan")
    gc.collect()
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
    # This resets the process's own high-water mark.
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    call()
    return _status("VmHWM") - before


def _status(key: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(key))
