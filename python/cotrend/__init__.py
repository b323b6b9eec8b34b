"""Time-series econometrics for trending data, on a Rust core.

The names listed here are the public interface; the modules beneath them are private.
"""

from cotrend._native import __version__
from cotrend.cointegration.engle_granger import engle_granger
from cotrend.cointegration.rank import johansen
from cotrend.cointegration.vecm import VECM
from cotrend.core.forecast import Forecast
from cotrend.core.hypothesis import TestResult
from cotrend.core.model import Result, Spec
from cotrend.core.model_file import load
from cotrend.core.threads import set_threads
from cotrend.data import datasets
from cotrend.data.reading import read
from cotrend.data.transforms import drop_outliers, transform, untransform
from cotrend.decomposition.beveridge_nelson import BeveridgeNelson
from cotrend.decomposition.unobserved_components import UnobservedComponents
from cotrend.errors import ConvergenceWarning, CotrendError, DataError, ModelWarning, SpecError
from cotrend.evaluation.backtest import backtest
from cotrend.evaluation.many import fit_many
from cotrend.evaluation.random_walk import RandomWalk
from cotrend.factors.count import count_factors
from cotrend.factors.diffusion import DiffusionIndex
from cotrend.factors.dynamic import DynamicFactor
from cotrend.factors.nonlinear import NonlinearAR, linearity_test
from cotrend.factors.pca import PCAFactors
from cotrend.regression.adl import ADL
from cotrend.regression.cochrane_orcutt import CochraneOrcutt
from cotrend.trends.auto import AutoTrends
from cotrend.trends.common import CommonTrends, count_trends
from cotrend.trends.simulate import simulate_common_trends
from cotrend.unitroot.single import adf, dfgls, kpss
from cotrend.unitroot.tables import integration_order, unit_roots
from cotrend.var.model import VAR

__all__ = [
    "ADL",
    "VAR",
    "VECM",
    "AutoTrends",
    "BeveridgeNelson",
    "CochraneOrcutt",
    "CommonTrends",
    "ConvergenceWarning",
    "CotrendError",
    "DataError",
    "DiffusionIndex",
    "DynamicFactor",
    "Forecast",
    "ModelWarning",
    "NonlinearAR",
    "PCAFactors",
    "RandomWalk",
    "Result",
    "Spec",
    "SpecError",
    "TestResult",
    "UnobservedComponents",
    "__version__",
    "adf",
    "backtest",
    "count_factors",
    "count_trends",
    "datasets",
    "dfgls",
    "drop_outliers",
    "engle_granger",
    "fit_many",
    "integration_order",
    "johansen",
    "kpss",
    "linearity_test",
    "load",
    "read",
    "set_threads",
    "simulate_common_trends",
    "transform",
    "unit_roots",
    "untransform",
]
