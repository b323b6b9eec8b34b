"""Four splits of US output into trend and cycle, and why they disagree.

Run it as ``python examples/trend_and_cycle.py [picture.png]``.
"""

import sys

import cotrend as ct
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

gdp = 100 * np.log(ct.datasets.us_macro()["realgdp"])

specs = {
    "Beveridge-Nelson": ct.BeveridgeNelson((2, 2)),
    "Watson": ct.UnobservedComponents(2),
    "Morley-Nelson-Zivot": ct.UnobservedComponents(2, correlated=True),
    "Perron-Wada": ct.UnobservedComponents(2, drift_breaks="1973Q2"),
}
fits = {name: spec.fit(gdp) for name, spec in specs.items()}

table = pd.DataFrame(
    {
        name: {
            "log likelihood": fit.llf,
            "long-run impact": fit.long_run_impact,
            "s.d. of the cycle": fit.cycle.std(),
            "cycle in 1982Q4": fit.cycle["1982Q4"],
        }
        for name, fit in fits.items()
    }
)
print(table.round(2).to_string())

arima, uncorrelated, correlated, _ = fits.values()
corr = correlated.params["corr"]
ratio = 2 * (correlated.llf - uncorrelated.llf)
gap = (correlated.filtered_cycle - arima.cycle).abs().max()
print(f"""
The data show only how the sum of trend and cycle moves. To split it, one must say how their shocks
are related. Watson sets the correlation to zero. Left free, it is {corr:.2f}, and the model is
the ARIMA in other words: its filtered cycle is within {gap:.0e} of the Beveridge-Nelson cycle.
The likelihood ratio between the two is {ratio:.2f}, against a 5% critical value of 3.84.""")

figure, axes = plt.subplots(2, 2, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
dates = gdp.index.to_timestamp()
for ax, (name, fit) in zip(axes.flat, fits.items(), strict=True):
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.plot(dates, fit.cycle)
    if hasattr(fit, "cycle_se"):
        width = 1.96 * fit.cycle_se
        ax.fill_between(dates, fit.cycle - width, fit.cycle + width, alpha=0.2)
    ax.set_title(f"{name} (log likelihood {fit.llf:.1f})", loc="left", fontsize=10)
    ax.spines[["top", "right"]].set_visible(False)
figure.supylabel("US real GDP, percent above trend", fontsize=10)

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1])
else:
    plt.show()
