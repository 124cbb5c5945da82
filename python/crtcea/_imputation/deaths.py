"""Imputation when some people died.

Survivors are imputed from survivors alone. What the others missed before they died comes from a
second model of everyone, which knows who died and when, and sees nothing of the zeros after death.
"""

from dataclasses import replace

import numpy as np

from crtcea import _core
from crtcea._arrays import Mask
from crtcea._errors import naming
from crtcea._imputation.cautions import cautions, unconverged
from crtcea._imputation.chains import core_arms, run_chains
from crtcea._plan import Plan
from crtcea._trial.covariates import Encoded
from crtcea._trial.dataset import ArmVariables, Dataset


def impute_with_deaths(
    dataset: Dataset, died: Mask, plan: Plan, threads: int | None
) -> tuple[_core.Imputations, _core.Imputations, list[str]]:
    """Everyone's imputations, the survivors', and warnings."""
    gaps = [own.gaps() for own in dataset.variables]
    survivors = replace(dataset, variables=tuple(_survivors(x, died) for x in dataset.variables))
    with naming("Among survivors"):
        living = run_chains(survivors, plan, threads)
    warnings = list(cautions(living, survivors, plan))

    wanted = [i for i, arm in enumerate(dataset.arms) if np.any(gaps[i] & died[arm.rows])]
    variables = tuple(_before_death(dataset, dataset.variables[i], died) for i in wanted)
    everyone = replace(dataset, variables=variables)
    dying = run_chains(everyone, replace(plan, seed=plan.seed ^ 2**62), threads)
    for place, own in enumerate(variables):
        whose = f"those who died in arm {own.arm.label!r}"
        warnings += unconverged(dying.diagnostics(place), whose, plan)

    def imputation(index: int, k: int) -> list[float]:
        dead = died[dataset.arms[index].rows]
        values = np.zeros((len(gaps[index]), len(dead)))
        if index in wanted:
            values[:] = dying.completed(wanted.index(index), k)[: len(values)]
        if living.diagnostics(index).chains:
            values[:, ~dead] = living.completed(index, k)
        return list(values[np.array(gaps[index])].tolist())

    count = plan.imputations
    merged = [[imputation(index, k) for k in range(count)] for index in range(len(gaps))]
    return _core.supplied(core_arms(dataset), merged, count), living, warnings


def _survivors(own: ArmVariables, died: Mask) -> ArmVariables:
    """If they lack nothing they may be too few for a model, so a complete arm stands in."""
    if np.any(own.gaps() & ~died[own.arm.rows]):
        return replace(own, arm=own.arm.keeping(~died))
    filled = (replace(x, arrays=tuple(map(np.nan_to_num, x.arrays))) for x in own.columns)
    return replace(own, columns=tuple(filled))


def _before_death(dataset: Dataset, own: ArmVariables, died: Mask) -> ArmVariables:
    follow_up = dataset.follow_up
    assert follow_up.death is not None
    gone = follow_up.after_death()
    columns = [
        replace(x, arrays=(np.where(gone[x.name], np.nan, x.arrays[0]),)) if x.name in gone else x
        for x in own.columns
    ]
    times = np.where(died, follow_up.death, 0)
    fate = Encoded("died", (died.astype(float),)), Encoded("time of death", (times,))
    return ArmVariables(own.arm, (*columns, *fate))
