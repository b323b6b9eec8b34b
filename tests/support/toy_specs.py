"""Small specs that behave badly on purpose, for the code that runs many fits."""

import os
from dataclasses import dataclass
from pathlib import Path

import cotrend as ct
from cotrend.data.panel import Panel
from cotrend.errors import warn


@dataclass(frozen=True, repr=False)
class PlainWalk(ct.Spec):
    """A random walk with drift that has no shortcut and needs a balanced sample."""

    fail_at: int = 0
    warn_at: int = 0

    def fit(self, data):
        panel = Panel.of(data)
        if len(panel) == self.fail_at:
            raise ZeroDivisionError("on purpose")
        if len(panel) <= self.warn_at:
            warn("A short sample.")
        return ct.RandomWalk(drift=True).fit(panel.balanced("this model"))


@dataclass(frozen=True, repr=False)
class FatalWalk(ct.Spec):
    """Ends its process at a sample of `die_at` rows, unless the file `marker` says it has."""

    marker: Path
    die_at: int

    def fit(self, data):
        if len(data) == self.die_at and not self.marker.exists():
            self.marker.touch()
            os._exit(1)
        return PlainWalk().fit(data)


@dataclass(frozen=True, repr=False)
class NoShortcut(ct.Spec):
    """Another spec, fitted separately at every origin of a backtest."""

    inner: ct.Spec

    @property
    def _columns(self):
        return self.inner._columns

    def _outcomes(self, future):
        return self.inner._outcomes(future)

    def fit(self, data):
        return self.inner.fit(data)
