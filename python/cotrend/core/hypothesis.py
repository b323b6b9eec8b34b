"""The outcome of a statistical test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

from cotrend.core.summary import Summary, pvalue_text

SIGNIFICANCE_LEVELS = (0.10, 0.05, 0.01)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TestResult:
    """The outcome of a statistical test.

    Attributes
    ----------
    name
        What the test is called.
    stat, pvalue
        The statistic and its p-value.
    critical_values
        By significance level: 0.10, 0.05 and 0.01.
    df
        The degrees of freedom: one number for χ², a pair for F (the second may be infinite), or
        None for a test with a distribution of its own.
    null, alternative
        The hypotheses in words.
    """

    # Keeps pytest from collecting the class in users' test modules.
    __test__ = False

    name: str
    stat: float
    pvalue: float
    critical_values: dict[float, float]
    df: float | tuple[float, float] | None
    null: str
    alternative: str

    @classmethod
    def _chi2(cls, stat: float, df: int, **described: Any) -> Self:
        """A statistic that is χ² under the null."""
        from scipy import special

        critical = {size: float(special.chdtri(df, size)) for size in SIGNIFICANCE_LEVELS}
        pvalue = float(special.chdtrc(df, max(stat, 0.0)))
        return cls(stat=float(stat), pvalue=pvalue, critical_values=critical, df=df, **described)

    @classmethod
    def _f(cls, stat: float, restrictions: int, df: float | None, **described: Any) -> Self:
        """A statistic that is F under the null; `df=None` is F(q, ∞), that is χ²(q)/q."""
        from scipy import special

        q, positive = restrictions, max(stat, 0.0)
        if df is None:
            pvalue = special.chdtrc(q, q * positive)
            critical = {size: float(special.chdtri(q, size)) / q for size in SIGNIFICANCE_LEVELS}
        else:
            pvalue = special.fdtrc(q, df, positive)
            critical = {size: float(special.fdtri(q, df, 1 - size)) for size in SIGNIFICANCE_LEVELS}
        return cls(
            stat=float(stat),
            pvalue=float(pvalue),
            critical_values=critical,
            df=(q, float("inf") if df is None else df),
            **described,
        )

    def _facts(self) -> dict[str, object]:
        """Further lines for the summary."""
        return {}

    def summary(self) -> Summary:
        """The statistic, its critical values and the conclusion at 5%."""
        facts: dict[str, object] = {"Statistic": self.stat, "P-value": pvalue_text(self.pvalue)}
        if self.df is not None:
            several = self.df if isinstance(self.df, tuple) else (self.df,)
            facts["Degrees of freedom"] = ", ".join(f"{df:.10g}" for df in several)
        facts |= self._facts()
        facts |= {f"Critical value, {size:.0%}": x for size, x in self.critical_values.items()}
        verdict = "is rejected" if self.pvalue < 0.05 else "is not rejected"
        notes = [
            f"Null: {self.null.rstrip('.')}.",
            f"Alternative: {self.alternative.rstrip('.')}.",
            f"The null {verdict} at the 5% level.",
        ]
        return Summary(self.name, facts, notes=notes)

    def __repr__(self) -> str:
        return f"<{self.name}: stat={self.stat:.5g}, pvalue={self.pvalue:.4g}; see .summary()>"
