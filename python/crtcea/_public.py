"""The names that `crtcea` gives, but for `plots`, which needs matplotlib."""

from crtcea._batch.many import analyse_many, read_batch
from crtcea._errors import ConvergenceError, CrtceaWarning, InputError
from crtcea._estimators.fit_arm import Fit, fit_arm
from crtcea._exploration.auxiliaries import choose_auxiliaries
from crtcea._exploration.breakdown import breakdown
from crtcea._exploration.compare import compare
from crtcea._exploration.describe import describe
from crtcea._exploration.diagnose import diagnose
from crtcea._exploration.sensitivity import TippingPoint, sensitivity, tipping_point
from crtcea._exploration.subgroups import subgroups
from crtcea._imputation.imputed import Imputed, impute
from crtcea._inference.analyse import analyse
from crtcea._inference.pooling import pool
from crtcea._inference.result import Result
from crtcea._plan import Plan
from crtcea._presentation.export import export
from crtcea._presentation.report.report import report
from crtcea._simulation.trial import simulate_trial
from crtcea._spec.departure import Departure
from crtcea._spec.outcomes import Utilities
from crtcea._spec.values import Intervention
from crtcea._study.run import Study, study
from crtcea._trial.eq5d import eq5d
from crtcea._trial.evaluation import read_evaluation
from crtcea._trial.read import read_trial
from crtcea._trial.trial import Trial
from crtcea._version import __version__

__all__ = [
    "ConvergenceError",
    "CrtceaWarning",
    "Departure",
    "Fit",
    "Imputed",
    "InputError",
    "Intervention",
    "Plan",
    "Result",
    "Study",
    "TippingPoint",
    "Trial",
    "Utilities",
    "__version__",
    "analyse",
    "analyse_many",
    "breakdown",
    "choose_auxiliaries",
    "compare",
    "describe",
    "diagnose",
    "eq5d",
    "export",
    "fit_arm",
    "impute",
    "pool",
    "read_batch",
    "read_evaluation",
    "read_trial",
    "report",
    "sensitivity",
    "simulate_trial",
    "study",
    "subgroups",
    "tipping_point",
]
