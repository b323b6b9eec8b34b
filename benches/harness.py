"""Timing a job beside its peers."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cotrend as ct
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Case:
    """One job, ready to run: our call and the peers' calls on the same data."""

    ours: Callable[[], Any]
    peers: Mapping[str, Callable[[], Any]]
    # Given our answer, a peer's name and its answer, raises unless they agree.
    check: Callable[[Any, str, Any], None]
    # For a job timed per iteration: the iterations behind an answer, ours or a peer's.
    iterations: Callable[[Any], int] = lambda answer: 1


@dataclass(frozen=True)
class Job:
    name: str
    target: float
    prepare: Callable[[], Case]
    # For a large job, the arithmetic and the bytes of memory traffic that its method cannot avoid.
    flops: float
    traffic: float


JOBS: list[Job] = []


def job(
    name: str, *, target: float, flops: float = 0, traffic: float = 0
) -> Callable[[Callable[[], Case]], Callable[[], Case]]:
    """Register a job, with the ratio to the fastest peer that it must reach."""

    def register(prepare: Callable[[], Case]) -> Callable[[], Case]:
        JOBS.append(Job(name, target, prepare, flops, traffic))
        return prepare

    return register


def verdict(reached: bool) -> str:
    return "" if reached else "  MISSED"


def best_time(call: Callable[[], Any], budget: float = 1.0) -> tuple[float, Any]:
    """The least time of several calls after a first one, and the answer."""
    answer = call()
    times: list[float] = []
    while not times or (sum(times) < budget and len(times) < 200):
        start = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - start)
    return min(times), answer


def time_ours(case: Case, threads: int | None) -> tuple[float, Any]:
    ct.set_threads(threads)
    seconds, answer = best_time(case.ours)
    ct.set_threads(None)
    return seconds / case.iterations(answer), answer


def time_peer(case: Case, name: str) -> tuple[float, Any]:
    """A peer's time at the better of one BLAS thread and all."""
    with threadpool_limits(1):
        single, answer = best_time(case.peers[name])
    return min(single, best_time(case.peers[name])[0]) / case.iterations(answer), answer
