"""The people whom a plan analyses."""

from dataclasses import dataclass

import numpy as np

from crtcea._data.arms import Arm
from crtcea._data.columns import Mask, place
from crtcea._data.trial import Trial
from crtcea._errors import InputError, counted
from crtcea._plan import Plan


@dataclass(frozen=True)
class Sample:
    #: In the order of `Trial._arms`.
    arms: tuple[Arm, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def select(trial: Trial, plan: Plan) -> Sample:
    """Leaves out zero costs and incomplete cases if the plan says so, and counts them."""
    keep = np.ones(len(trial), dtype=bool)
    notes, warnings, among = [], [], ""
    if plan.zero_costs == "drop":
        zero = _zero_costs(trial, plan)
        if zero.any():
            warnings.append(
                f"Dropped {_by_arm(trial, zero)} with a zero cost. The means are of people who "
                "have a cost; the two-part model keeps everyone."
            )
            keep, among = ~zero, " once zero costs are dropped"
    if plan.missing == "complete-case":
        if plan.auxiliary or plan.cluster_size:
            notes.append("A complete-case analysis makes no use of auxiliaries.")
        incomplete = keep & np.isnan(trial._total("cost") + trial._total("effect"))
        if incomplete.any():
            notes.append(f"Left out {_by_arm(trial, incomplete)} with a missing cost or effect.")
            keep, among = keep & ~incomplete, " among the complete cases"
    if not among:
        return Sample(trial._arms, tuple(notes), ())
    arms = tuple(arm.keeping(keep) for arm in trial._arms)
    for arm in arms:
        trial._check_arm(arm, among)
    return Sample(arms, tuple(notes), tuple(warnings))


def check_cost_signs(trial: Trial, plan: Plan) -> None:
    """Raises if the cost model cannot take the costs that the plan will meet."""
    if plan.cost_model == "normal" or plan.method != "model":
        return
    total = trial._total("cost")
    imputes = plan.missing != "complete-case" and np.isnan(total).any()
    for term in trial._terms["cost"]:
        # A negative part can make an imputed total negative, though no observed total is.
        negative = (trial._values[term.column] < 0) & (imputes | (total < 0))
        if negative.any():
            with trial._naming_file():
                raise InputError(
                    f"{place(trial._frame[term.column], negative)} has the negative cost "
                    f"{trial._values[term.column][negative][0]:g}, which the {plan.cost_model} "
                    "cost model cannot take. Correct it, or use the normal cost model."
                )


def _zero_costs(trial: Trial, plan: Plan) -> Mask:
    total = trial._total("cost")
    terms = trial._terms["cost"]
    if len(terms) > 1 and plan.missing != "complete-case" and np.isnan(total).any():
        raise InputError(
            "Zero costs cannot be dropped when costs are imputed visit by visit, since who has "
            "one differs between imputations. Use the two-part model, or one column of totals."
        )
    return np.asarray(total == 0)


def _by_arm(trial: Trial, marked: Mask) -> str:
    parts = (
        f"{marked[arm.rows].sum():,} in arm {arm.label!r}"
        for arm in trial._control_first(trial._arms)
    )
    return f"{counted(int(marked.sum()), 'person', 'people')} ({', '.join(parts)})"
