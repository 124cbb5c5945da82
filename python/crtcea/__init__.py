"""Cost-effectiveness analysis of cluster randomised trials with missing data."""

from crtcea._analysis.analyse import analyse
from crtcea._analysis.sensitivity import Departure, TippingPoint, sensitivity, tipping_point
from crtcea._data.outcomes import Utilities
from crtcea._data.read import read_trial
from crtcea._data.trial import Trial
from crtcea._errors import ConvergenceError, CrtceaWarning, InputError
from crtcea._fitting.arm import Fit, fit_arm
from crtcea._imputation.impute import Imputed, impute
from crtcea._plan import Plan
from crtcea._results.pooling import pool
from crtcea._results.result import Result
from crtcea._simulation.trial import simulate_trial
from crtcea._version import __version__

__all__ = [
    "ConvergenceError",
    "CrtceaWarning",
    "Departure",
    "Fit",
    "Imputed",
    "InputError",
    "Plan",
    "Result",
    "TippingPoint",
    "Trial",
    "Utilities",
    "__version__",
    "analyse",
    "fit_arm",
    "impute",
    "pool",
    "read_trial",
    "sensitivity",
    "simulate_trial",
    "tipping_point",
]
