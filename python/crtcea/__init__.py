"""Cost-effectiveness analysis of cluster randomised trials with missing data."""

import importlib as _importlib
import typing as _typing

from crtcea._analysis.analyse import analyse
from crtcea._analysis.sensitivity import Departure, TippingPoint, sensitivity, tipping_point
from crtcea._batch.many import analyse_many, read_batch
from crtcea._comparing.compare import compare
from crtcea._data.outcomes import Utilities
from crtcea._data.read import read_trial
from crtcea._data.trial import Trial
from crtcea._describing.auxiliaries import choose_auxiliaries
from crtcea._describing.describe import describe
from crtcea._diagnosing.diagnose import diagnose
from crtcea._errors import ConvergenceError, CrtceaWarning, InputError
from crtcea._fitting.arm import Fit, fit_arm
from crtcea._imputation.impute import Imputed, impute
from crtcea._plan import Plan
from crtcea._report.export import export
from crtcea._report.report import report
from crtcea._results.pooling import pool
from crtcea._results.result import Result
from crtcea._simulation.trial import simulate_trial
from crtcea._study.result import Study
from crtcea._study.run import study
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
    "Study",
    "TippingPoint",
    "Trial",
    "Utilities",
    "__version__",
    "analyse",
    "analyse_many",
    "choose_auxiliaries",
    "compare",
    "describe",
    "diagnose",
    "export",
    "fit_arm",
    "impute",
    "plots",
    "pool",
    "read_batch",
    "read_trial",
    "report",
    "sensitivity",
    "simulate_trial",
    "study",
    "tipping_point",
]

if _typing.TYPE_CHECKING:
    from crtcea import plots
else:

    def __getattr__(name: str) -> object:
        """`plots` needs matplotlib, which is slow to import, so it loads on first use."""
        if name == "plots":
            return _importlib.import_module("crtcea.plots")
        raise AttributeError(f"module 'crtcea' has no attribute {name!r}")
