"""From `Valued` data sets to `Estimates`.

An estimator is a module here that is named among the choices of `Plan.method`. The default one,
which is also the method "gee", is `standardised`.
"""

import importlib
from collections.abc import Iterator
from typing import Protocol, cast

from crtcea._estimators.estimates import Estimates
from crtcea._estimators.telling import Telling
from crtcea._imputation.valued import Valued
from crtcea._plan import Plan


class Estimator(Protocol):
    def estimate(self, valued: Valued, plan: Plan, threads: int | None) -> Estimates:
        """Every arm's means in every completed data set."""

    def title(self, plan: Plan) -> str:
        """A few words for the top of a summary."""

    def methods(self, t: Telling, plan: Plan) -> Iterator[str]:
        """Sentences for a reader, on the means and on any correction for few clusters."""


def estimator_for(plan: Plan) -> Estimator:
    """For a plan that is resolved."""
    name = "standardised" if plan.method in ("auto", "gee") else plan.method
    return cast(Estimator, importlib.import_module(f"{__name__}.{name}"))
