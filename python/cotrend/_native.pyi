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
def dickey_fuller(
    data: _Array, terms: int, gls: bool, criterion: str | None, lags: int | None
) -> _Record: ...
def kpss(data: _Array, terms: int, lags: int | None) -> _Record: ...

# var
_Equations: TypeAlias = tuple[_Array, int, list[int]]

def var_fit(equations: _Equations) -> _Record: ...
def var_orders(data: _Array, terms: int, most: int) -> _Record: ...
def var_residuals(equations: _Equations, params: _Array) -> _Record: ...
def var_variances(equations: _Equations, window: int | None) -> _Record: ...
def var_covariance(
    equations: _Equations, cells: list[tuple[int, int]], window: int | None
) -> _Record: ...
def var_bands(
    equations: _Equations, bootstrap: tuple[int, bool, int, float, int], block: int
) -> _Record: ...
def var_forecast(system: tuple[_Array, _Array], history: _Array, terms: _Array) -> _Record: ...
def var_responses(system: tuple[_Array, _Array], horizon: int, orthogonal: bool) -> _Record: ...

# cointegration

# decomposition

# factors

# evaluation
def random_walks(values: _Array, starts: list[int], stops: list[int], drift: bool) -> _Record: ...

# trends
