"""What was measured, with its gaps filled in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._imputation.cautions import cautions
from crtcea._imputation.chains import core_arms, run_chains
from crtcea._plan import Plan
from crtcea._trial.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Completed:
    """A `Dataset` with its gaps filled in, as many times as `imputations` has draws.

    Each version is made when it is asked for. An arm that lacks nothing has one version.
    """

    dataset: Dataset
    imputations: _core.Imputations
    #: The dataset's, and then those of imputation.
    warnings: tuple[str, ...]


def supplied(
    dataset: Dataset, versions: Sequence[Floats], count: int, deaths: Floats | None = None
) -> Completed:
    """Takes `count` imputations that were made elsewhere. `versions` has, for each of the dataset's
    arrays, imputations × the trial's people; it may be empty if nothing is missing. `deaths` is
    the same, if anybody was censored."""
    values = []
    for own in dataset.variables:
        gaps = (own.arm.rows[gap] for gap in own.gaps())
        parts = [each[:, rows] for each, rows in zip(versions, gaps, strict=False)]
        parts += [] if deaths is None else [deaths[:, own.arm.rows]]
        values.append(np.hstack([np.empty((count, 0)), *parts]).tolist())
    return Completed(dataset, _core.supplied(core_arms(dataset), values, count), dataset.warnings)


def complete(dataset: Dataset, plan: Plan, threads: int | None) -> Completed:
    """Runs the chains of each arm that has anything to impute."""
    imputations = run_chains(dataset, plan, threads)
    return Completed(
        dataset, imputations, (*dataset.warnings, *cautions(imputations, dataset, plan))
    )
