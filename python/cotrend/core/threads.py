"""The limit on native threads."""

from __future__ import annotations

import os

from cotrend import _native
from cotrend.core import options
from cotrend.errors import spellchecked, warn

_MOST = 1024


@spellchecked
def set_threads(n: int | None) -> None:
    """Limit the native threads that one computation uses. Results do not depend on it.

    Parameters
    ----------
    n
        The limit, or None for the default: ``COTREND_THREADS`` if set, else one per core.

    Examples
    --------
    >>> ct.set_threads(1)
    >>> ct.set_threads(None)
    """
    _native.set_thread_limit(_default() if n is None else options.integer("n", n, 1, _MOST))


def _default() -> int:
    """The limit in the environment, or 0 for one thread per core."""
    text = os.environ.get("COTREND_THREADS", "").strip()
    if text.isdecimal() and 1 <= int(text) <= _MOST:
        return int(text)
    if text:
        warn(f"COTREND_THREADS={text!r} is ignored: it must be from 1 to {_MOST}.", UserWarning)
    return 0


set_threads(None)
