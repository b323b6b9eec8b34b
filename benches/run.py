"""Run every job beside its peers, or those whose names contain one of the given words."""

from __future__ import annotations

import importlib
import sys
import warnings
from pathlib import Path

import machine
from harness import JOBS, Job, timed, verdict
from scale import CHECKS

HEADER = (
    f"{'job':<50}{'1 thread':>9}{'all':>9}{'peer':>9}{'ratio':>8}{'target':>7}{'MB':>6}{'limit':>6}"
)


def row(job: Job) -> str:
    case = job.prepare()
    single, ours, peers = timed(case)
    memory = machine.peak_memory(case.ours)
    fastest = min(peers, key=peers.__getitem__)
    ratio = peers[fastest] / ours
    times = "".join(f"{1e3 * seconds:>9.2f}" for seconds in (single, ours, peers[fastest]))
    share = ""
    if job.flops or job.traffic:
        # Measured beside each job, since a shared machine's rates drift.
        limits = machine.limits()
        share = f"{max(job.flops / limits.flops, job.traffic / limits.bandwidth) / ours:.0%}"
    return (
        f"{job.name:<50}{times}{ratio:>7.1f}x{job.target:>6.3g}x{memory / 1e6:>6.0f}{share:>6}"
        f"  {fastest}{verdict(ratio >= job.target)}"
    )


def main(words: list[str]) -> None:
    def wanted(name: str) -> bool:
        return not words or any(word in name for word in words)

    warnings.simplefilter("ignore")
    for path in sorted(Path(__file__).parent.glob("jobs_*.py")):
        importlib.import_module(path.stem)
    if jobs := [job for job in JOBS if wanted(job.name)]:
        print(f"{machine.limits()}. Times are in ms.\n\n{HEADER}")
        for job in jobs:
            print(row(job), flush=True)
    for name, check in CHECKS.items():
        if wanted(name):
            check()


if __name__ == "__main__":
    main(sys.argv[1:])
