"""What the factor models share: the number of factors, their names, and their charts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from cotrend.core import charts, options
from cotrend.core.inference import critical_value
from cotrend.core.summary import cell_text
from cotrend.data import limits
from cotrend.data.containers import FloatArray
from cotrend.data.panel import Panel
from cotrend.errors import DataError, counted, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rule: TypeAlias = Literal["pcp1", "pcp2", "pcp3", "icp1", "icp2", "icp3", "onatski", "ratio"]
RULES: tuple[str, ...] = get_args(Rule)

_MOST_PANELS = 8
_MOST_BARS = 10


def checked_number(n_factors: object, max_factors: object, low: int) -> dict[str, object]:
    """The two options that set the number of factors, by name."""
    most = limits.MAX_FACTORS
    return {
        "n_factors": options.integer_or_choice("n_factors", n_factors, RULES, low, most),
        "max_factors": options.optional_integer("max_factors", max_factors, 1, most),
    }


def native_choice(n_factors: int | str, most: int | None) -> tuple[int, int | None, int | None]:
    """Those options as the native code takes them."""
    if isinstance(n_factors, str):
        return 0, RULES.index(n_factors), most
    return n_factors, None, None


def require_room(panel: Panel, n_factors: int | str, max_factors: int | None = None) -> None:
    """Refuse more factors than the panel can hold. A criterion needs one dimension to spare."""
    if isinstance(n_factors, int):
        needed, user = n_factors, f"a model with {counted(n_factors, 'factor')}"
    elif max_factors is not None:
        needed, user = max_factors + 1, f"a choice with max_factors={max_factors}"
    else:
        needed, user = 1, "a factor model"
    if panel.width < needed:
        raise DataError(
            f"At least {needed} series are needed for {user}, and the data have {panel.width}. "
            "Ask for fewer factors."
        )
    panel.require_rows(needed + 1, user)


def warn_at_limit(who: str, limit: str) -> None:
    """Warn that a number of factors was chosen because no more were considered."""
    warn(
        f"{who} chose the most factors considered ({limit}), so the limit decided and not the "
        "data. On a wide panel, raise max_factors. On a narrow one these criteria run to any "
        "limit: set the number yourself."
    )


def warn_if_at_limit(n_factors: int | str, count: int, most: int | None) -> None:
    """The same for one fit, if it applies."""
    if most and count == most:
        warn_at_limit(f"'{n_factors}'", str(most))


def factor_names(count: int) -> pd.Index:
    """``factor1``, ``factor2``, ..."""
    return pd.Index([f"factor{j + 1}" for j in range(count)], dtype=str)


def common_component(factors: FloatArray, loadings: FloatArray, mean: FloatArray) -> FloatArray:
    """Periods × series, laid out like a panel."""
    values = (loadings @ factors.T).T
    values += mean
    return values


def missing_text(panel: Panel) -> str:
    """How many values are missing, for a summary."""
    missing = panel.values.size - int(panel.counts.sum())
    return f"{missing:,} ({missing / panel.values.size:.1%})" if missing else "none"


def closest_series(loadings: pd.DataFrame) -> list[str]:
    """For each factor, the three series with the largest standardised loadings."""
    tops = (np.argsort(-np.abs(column), kind="stable")[:3] for column in loadings.to_numpy().T)
    return [", ".join(cell_text(name)[:20] for name in loadings.index[top]) for top in tops]


def _panels(ax: Axes | None, count: int, height: float | None = None) -> tuple[Figure, list[Axes]]:
    shown = min(count, _MOST_PANELS)
    return charts.canvas(ax, shown, columns=2 if shown > 3 else 1, height=height)


def plot_factors(ax: Axes | None, factors: pd.DataFrame, se: pd.DataFrame) -> Figure:
    """The first factors with their 95% bands: a panel each, or all on `ax`."""
    figure, axes = _panels(ax, factors.shape[1])
    shared = ax is not None and factors.shape[1] > 1
    for j, name in enumerate(factors.columns[: len(charts.COLORS) if shared else len(axes)]):
        panel, color = (axes[0], charts.COLORS[j]) if shared else (axes[j], charts.BLUE)
        width = critical_value(0.95) * se[name]
        charts.zero_line(panel)
        charts.band(panel, factors[name] - width, factors[name] + width, color=color)
        charts.line(panel, factors[name], color=color, label=name, linewidth=0.9)
        charts.title(panel, f"{'Factors' if shared else name}, with 95% band{'s' * shared}")
    if shared:
        charts.legend(axes[0])
    return figure


def plot_loadings(ax: Axes | None, loadings: pd.DataFrame) -> Figure:
    """Each of the first factors' largest loadings; on `ax`, the first factor's."""
    figure, axes = _panels(ax, loadings.shape[1], height=2.6)
    for panel, (name, column) in zip(axes, loadings.items(), strict=False):
        top = np.argsort(-np.abs(column.to_numpy()), kind="stable")[:_MOST_BARS]
        charts.bars(panel, column.iloc[top])
        charts.title(panel, f"{name}: {'largest ' * (len(column) > _MOST_BARS)}loadings")
    return figure


def plot_scree(ax: Axes, shares: pd.Series, kept: int) -> None:
    """Shares of variance by component, the first `kept` set off from the rest."""
    colors = [charts.BLUE if k <= kept else charts.GREY for k in shares.index]
    ax.bar(shares.index, 100 * shares.to_numpy(), color=colors, width=0.7)
    ax.set_xticks(shares.index[:: 1 + len(shares) // 25])
    ax.grid(axis="x", visible=False)
    charts.axis_labels(ax, x="Component", y="Share of variance, %")
