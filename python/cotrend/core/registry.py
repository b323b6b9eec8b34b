"""The models that a file may name. A name from a file is looked up here, and never imported."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Iterator
from functools import cache
from typing import Any

from cotrend.core.model import ForecastingResult, Result, Spec
from cotrend.errors import SpecError, quoted, suggestion


def _own_classes(base: Any) -> Iterator[tuple[str, Any]]:
    for kind in base.__subclasses__():
        if kind.__module__.startswith("cotrend.") and not inspect.isabstract(kind):
            yield kind.__name__, kind
        yield from _own_classes(kind)


@cache
def models() -> dict[str, tuple[type[Spec], type[Result[Any]]]]:
    """Each of cotrend's own specs by its public name, with its result: ``VAR``, ``VARResult``."""
    # The package imports a model when its name is first used.
    package = sys.modules["cotrend"]
    for name in package.__all__:
        getattr(package, name)
    specs, results = dict(_own_classes(Spec)), dict(_own_classes(Result))
    names = sorted(name for name in specs if f"{name}Result" in results)
    return {name: (specs[name], results[f"{name}Result"]) for name in names}


def spec_named(name: object) -> type[Spec]:
    """The spec with a public name."""
    if not isinstance(name, str) or name not in models():
        raise SpecError(f"There is no model {quoted(name)}. {suggestion(name, models())}")
    return models()[name][0]


def forecasts(spec: Spec) -> bool:
    """Whether a spec's results forecast; one that is not cotrend's own is taken to."""
    kind, result = models().get(type(spec).__name__, (None, ForecastingResult))
    return kind is not type(spec) or issubclass(result, ForecastingResult)
