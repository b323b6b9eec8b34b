from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Array: TypeAlias = NDArray[np.float64]
_Record: TypeAlias = dict[str, Any]

__version__: str

def set_thread_limit(limit: int) -> None: ...
def thread_limit() -> int: ...
def set_task(check: Callable[[], None] | None) -> None: ...

# data
def copy_and_scan(table: _Array) -> _Record: ...

# regression

# unitroot

# var

# cointegration

# decomposition

# factors

# evaluation
def random_walks(values: _Array, starts: list[int], stops: list[int], drift: bool) -> _Record: ...

# trends
