"""What is too large is refused at once, in a process that could not afford to try."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource, sys, numpy as np, pandas as pd, cotrend as ct

small = ct.datasets.us_macro().iloc[:, :4]
one = small["realgdp"]
wide = np.random.default_rng(0).normal(size=(300, 5000)).cumsum(axis=0)
endless = lambda *shape: np.broadcast_to(np.float32(1), shape)
ct.set_threads(1)
ct.VAR(1).fit(small).forecast(1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29, used + 2**29))
for attempt in sys.argv[1:]:
    try:
        eval(attempt)
        print("not refused:", attempt, flush=True)
    except ct.CotrendError:
        pass
    except Exception as error:
        print(type(error).__name__, attempt, flush=True)
"""

ATTEMPTS = [
    "ct.VAR(1).fit(endless(10**8, 1))",
    "ct.PCAFactors(1).fit(endless(10, 10**8))",
    "ct.unit_roots(endless(10**5, 10**5))",
    "ct.VAR(1).fit(small).forecast(10**9)",
    "ct.RandomWalk().fit(small).forecast(10**30)",
    "ct.VAR(1).fit(small).irf(10**9)",
    "ct.VAR(1).fit(small).irf(10, draws=10**12)",
    "ct.VAR(1).fit(small).irf(10**4, draws=10**6)",
    "ct.VAR(1).fit(small).fevd(10**9)",
    "ct.VAR(1).fit(small.to_numpy()).update(pd.DataFrame({'y0': [1.0]}, [10**12]))",
    "ct.VAR(1).fit(wide)",
    "ct.VAR('bic').fit(wide)",
    "ct.VAR(10**9)",
    "ct.VECM(1).fit(wide)",
    "ct.VECM(1, seasons=10**9).fit(small)",
    "ct.johansen(wide)",
    "ct.johansen(small, draws=10**12)",
    "ct.engle_granger(wide, 'y0')",
    "ct.adf(one, lags=10**9)",
    "ct.kpss(one, lags=10**9)",
    "ct.unit_roots(small, max_lags=10**9)",
    "ct.ADL('realgdp', lags=10**9)",
    "ct.ADL('realgdp', lags=range(1, 10**10))",
    "ct.ADL('realgdp', exog={'realinv': range(10**10)})",
    "ct.ADL('realgdp', exog={'realinv': [0]}).fit(small).multipliers('realinv', 10**9)",
    "ct.CochraneOrcutt('realgdp', exog={'realinv': [0]}, order=10**9)",
    "ct.PCAFactors(10**9).fit(small)",
    "ct.count_factors(small, max_factors=10**9)",
    "ct.DynamicFactor(100, lags=100).fit(wide)",
    "ct.NonlinearAR(1, hidden_units=10**9)",
    "ct.linearity_test(one, lags=1000)",
    "ct.CommonTrends(100, trend_lags=100).fit(wide)",
    "ct.simulate_common_trends(np.ones((3, 1)), np.ones(3), 10**12, seed=0)",
    "ct.BeveridgeNelson((10**6, 10**6)).fit(one)",
    "ct.UnobservedComponents(10**6).fit(one)",
    "ct.backtest(ct.RandomWalk(), small, start=100, horizon=10**9)",
    "ct.backtest(ct.RandomWalk(), wide, start=10, horizon=10**4)",
]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_limits_hold_under_a_cap_on_memory():
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT, *ATTEMPTS]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr, done.returncode) == ("", "", 0)
