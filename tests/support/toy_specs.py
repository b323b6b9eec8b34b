"""Small specs that behave badly on purpose, for the code that runs many fits."""

from dataclasses import dataclass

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
