"""Running many fits: on this machine's cores, on an executor, or on a Dask cluster."""

from __future__ import annotations

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

from cotrend import _native
from cotrend.errors import CotrendError, SpecError, import_extra

Shared = TypeVar("Shared")
T = TypeVar("T")

# A concurrent.futures executor or a Dask client, which have no common base.
Executor: TypeAlias = Any

# Enough for workers to end together, and few enough that sending them costs little.
_CHUNKS_PER_WORKER = 4
# With this many fits for each thread, the first few show whether they take under this many seconds.
_MANY, _QUICK = 16, 1.5e-3


def spread(
    work: Callable[[Shared, Sequence[Any]], list[T]],
    shared: Shared,
    items: Sequence[Any],
    executor: Executor | None,
    advance: Callable[[int], object],
) -> list[T]:
    """Call ``work(shared, chunk)`` on chunks of `items`, and join the lists in the items' order."""
    run: Callable[[Executor, _Work, Any, _Chunks, _Deliver], None]
    if executor is None:
        chunks, run = _chunks(items, len(items)), _on_threads
    elif _is_dask(executor):
        slots = sum(executor.nthreads().values())
        chunks, run = _chunks(items, _CHUNKS_PER_WORKER * max(slots, 4)), _on_dask
    elif callable(getattr(executor, "submit", None)):
        slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        chunks, run = _chunks(items, _CHUNKS_PER_WORKER * slots), _on_executor
    else:
        raise SpecError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    answers: dict[int, list[T]] = {}

    def deliver(number: int, answer: list[T]) -> None:
        answers[number] = answer
        advance(len(chunks[number]))

    run(executor, work, shared, chunks, deliver)
    return [part for number in range(len(chunks)) for part in answers[number]]


_Work: TypeAlias = Callable[[Any, Sequence[Any]], list[Any]]
_Chunks: TypeAlias = list[Sequence[Any]]
_Deliver: TypeAlias = Callable[[int, list[Any]], None]


def _chunks(items: Sequence[Any], most: int) -> _Chunks:
    size = math.ceil(len(items) / most) if len(items) else 1
    return [items[start : start + size] for start in range(0, len(items), size)]


def _is_dask(executor: Executor) -> bool:
    return all(hasattr(executor, name) for name in ("nthreads", "submit", "loop"))


@contextmanager
def one_core(check: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Keep native calls on this thread, since other workers have the other cores."""
    _native.set_task(check)
    try:
        yield
    finally:
        _native.set_task(None)


def _task(work: _Work, shared: Any, chunk: Sequence[Any]) -> list[Any]:
    with one_core():
        return work(shared, chunk)


def as_finished(started: Iterable[futures.Future[Any]]) -> Iterator[futures.Future[Any]]:
    """Futures as they finish. An untimed wait misses Ctrl-C on Windows, or with Polars imported."""
    waiting = set(started)
    while waiting:
        done, waiting = futures.wait(waiting, 0.1, futures.FIRST_COMPLETED)
        yield from done


def _on_threads(_: None, work: _Work, shared: Any, chunks: _Chunks, deliver: _Deliver) -> None:
    """Native calls release the GIL, so threads fill the cores with no copy of the data."""
    count = _native.thread_limit()
    waiting = deque(enumerate(chunks))
    alone, many = count == 1 or len(chunks) < count, len(chunks) >= _MANY * count
    # Quick fits are mostly Python, and threads would only fight over the GIL.
    deadline = time.perf_counter() + _MANY * _QUICK
    while waiting and (alone or (many and time.perf_counter() < deadline)):
        number, chunk = waiting.popleft()
        deliver(number, work(shared, chunk))
        deadline += _QUICK
    if not waiting:
        return
    stopped, lock = threading.Event(), threading.Lock()

    def check() -> None:
        if stopped.is_set():
            raise KeyboardInterrupt

    def drain() -> None:
        with one_core(check):
            while not stopped.is_set():
                with lock:
                    if not waiting:
                        return
                    number, chunk = waiting.popleft()
                answer = work(shared, chunk)
                with lock:
                    deliver(number, answer)

    with futures.ThreadPoolExecutor(count, "cotrend-fit") as pool:
        try:
            for done in as_finished([pool.submit(drain) for _ in range(count)]):
                done.result()
        finally:
            stopped.set()


def _on_executor(
    executor: Executor, work: _Work, shared: Any, chunks: _Chunks, deliver: _Deliver
) -> None:
    numbers = {executor.submit(_task, work, shared, chunk): k for k, chunk in enumerate(chunks)}
    try:
        for future in as_finished(numbers):
            deliver(numbers[future], future.result())
    finally:
        for future in numbers:
            future.cancel()


class _Parcel:
    """Keeps Dask from walking through what it is asked to carry."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unpack(parcel: _Parcel) -> Any:
    return parcel.content


def _dask_task(work: _Work, shared: Any, chunk: _Parcel) -> list[Any]:
    return _task(work, shared, chunk.content)


def _on_dask(
    client: Executor, work: _Work, shared: Any, chunks: _Chunks, deliver: _Deliver
) -> None:
    """The data go out once, as a task. Scattered data would be lost with a worker that dies."""
    dask, distributed = (
        import_extra(name, "dask", "A cluster") for name in ("dask", "distributed")
    )
    # Dask's warning about large tasks advises scattering.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1PB"}):
        common = client.submit(_unpack, _Parcel(shared), pure=False)
        numbers = {
            client.submit(_dask_task, work, common, _Parcel(chunk), pure=False): number
            for number, chunk in enumerate(chunks)
        }
    try:
        # Fetched as they come, so that waiting for a lost answer cannot hide another's failure.
        for future, answer in distributed.as_completed(
            list(numbers), client.loop, with_results=True
        ):
            if future.cancelled():
                raise CotrendError("The job was cancelled on the cluster.")
            deliver(numbers[future], answer)
    except distributed.KilledWorker as error:
        raise CotrendError(
            "Every worker that took one part of this job died. Their logs say why; "
            "most often they lack memory."
        ) from error
    finally:
        client.cancel([common, *numbers])
