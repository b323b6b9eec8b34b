"""Timing a job beside its peers."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import cotrend as ct
from threadpoolctl import threadpool_limits

K = TypeVar("K")

# A call of more seconds than this spans many spells by itself, and runs in the first round only.
LONG_CALL = 2.0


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


def least_time(call: Callable[[], Any], budget: float) -> float:
    """The least time of as many calls as fit in `budget` seconds, and at least one."""
    times: list[float] = []
    while not times or (sum(times) < budget and len(times) < 200):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def best_time(call: Callable[[], Any], budget: float = 1.0) -> tuple[float, Any]:
    """The least time of several calls after a first one, and the answer."""
    answer = call()
    return least_time(call, budget), answer


class Entrant(NamedTuple):
    """A call, and the setting that it is timed under."""

    call: Callable[[], Any]
    setting: Callable[[], AbstractContextManager[Any]] = nullcontext


def race(entrants: Mapping[K, Entrant], budget: float = 0.3, rounds: int = 4) -> dict[K, float]:
    """Each one's least time. They take turns, so that a slow spell of the machine hits them all."""
    times = dict.fromkeys(entrants, math.inf)
    for _ in range(rounds):
        for key, (call, setting) in entrants.items():
            if not LONG_CALL < times[key] < math.inf:
                with setting():
                    times[key] = min(times[key], least_time(call, budget))
    return times


@contextmanager
def one_thread() -> Iterator[None]:
    ct.set_threads(1)
    try:
        yield
    finally:
        ct.set_threads(None)


class Times(NamedTuple):
    single: float
    ours: float
    # Each at the better of one BLAS thread and all.
    peers: dict[str, float]


def timed(case: Case) -> Times:
    """Check that all give the same answer, then time them."""
    answer = case.ours()
    entrants = {("", 1): Entrant(case.ours, one_thread), ("", 0): Entrant(case.ours)}
    iterations = {"": case.iterations(answer)}
    for name, call in case.peers.items():
        case.check(answer, name, theirs := call())
        iterations[name] = case.iterations(theirs)
        entrants[name, 0] = Entrant(call)
        entrants[name, 1] = Entrant(call, lambda: threadpool_limits(1))
    times = {key: seconds / iterations[key[0]] for key, seconds in race(entrants).items()}
    peers = {name: min(times[name, 0], times[name, 1]) for name in case.peers}
    return Times(times["", 1], times["", 0], peers)
