"""The progress bar of long work."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cotrend.core import options

# Work that ends sooner than this many seconds shows no bar, unless one was asked for.
_PATIENCE = 0.5


@contextmanager
def progress_bar(
    label: str, total: int | None, unit: str, show: bool | None = None
) -> Iterator[Callable[[int], object]]:
    """A bar on standard error, as a function that advances it by a count.

    With `show=None` it appears only on a terminal. `total` is None if it is not known.
    """
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    # Two threads' bars would write over each other.
    on_terminal &= threading.current_thread() is threading.main_thread()
    if not (on_terminal if show is None else options.flag("progress", show)):
        yield lambda count: None
        return
    from tqdm import tqdm

    delay = 0 if show else _PATIENCE
    with tqdm(desc=label, total=total, unit=f" {unit}", delay=delay, leave=bool(show)) as bar:
        yield bar.update
