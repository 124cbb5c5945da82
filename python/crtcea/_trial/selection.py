"""The people whom a plan analyses."""

from dataclasses import dataclass

import numpy as np

from crtcea._arrays import Mask, Rows
from crtcea._errors import InputError
from crtcea._files.columns import place
from crtcea._messages import personal
from crtcea._plan import Plan, imputes, runs_model
from crtcea._trial.dataset import Arm
from crtcea._trial.records import Records
from crtcea._words import counted


@dataclass(frozen=True)
class Selection:
    #: In the order of `Records.arms`.
    arms: tuple[Arm, ...]
    #: The incomplete cases that were left out. Means are still standardised to them too.
    unanalysed: Rows
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: With their incomplete cases, if the joint model has any to deal with.
    whole_arms: tuple[Arm, ...] = ()


def select(records: Records, plan: Plan) -> Selection:
    """Leaves out zero costs and incomplete cases if the plan says so, and counts them."""
    keep = np.ones(len(records.frame), dtype=bool)
    incomplete = ~keep
    notes, warnings, among = [], [], ""
    if plan.zero_costs == "drop":
        zero = _zero_costs(records, plan)
        if zero.any():
            warnings.append(
                f"Dropped {_by_arm(records, zero)} with a zero cost. The means are of people who "
                "have a cost; the two-part model keeps everyone."
            )
            keep, among = ~zero, " once zero costs are dropped"
    if plan.missing == "complete-case":
        if plan.auxiliary or plan.cluster_size:
            notes.append("A complete-case analysis makes no use of auxiliaries.")
        incomplete = keep & np.isnan(records.total("cost") + records.total("effect"))
        if incomplete.any():
            notes.append(f"Left out {_by_arm(records, incomplete)} with a missing cost or effect.")
            keep, among = keep & ~incomplete, " among the complete cases"
    whole: tuple[Arm, ...] = ()
    if plan.missing == "joint":  # The complete cases settle its link, and check its model.
        incomplete = keep & np.isnan(records.total("cost") + records.total("effect"))
        if incomplete.any():
            whole = tuple(arm.keeping(keep) for arm in records.arms)
            keep, among = keep & ~incomplete, " among the complete cases"
    if not among:
        return Selection(records.arms, np.arange(0), tuple(notes), ())
    arms = tuple(arm.keeping(keep) for arm in records.arms)
    for arm in arms:
        records.check_arm(arm, among)
    return Selection(arms, np.flatnonzero(incomplete), tuple(notes), tuple(warnings), whole)


def check_cost_signs(records: Records, plan: Plan) -> None:
    """Raises if the cost model cannot take the costs that the plan will meet."""
    if plan.cost_model == "normal" or not runs_model(plan):
        return
    total = records.total("cost")
    has_gaps = imputes(plan) and np.isnan(total).any()
    for term in records.terms["cost"]:
        # A negative part can make an imputed total negative, though no observed total is.
        negative = (term.weight * records.values[term.column] < 0) & (has_gaps | (total < 0))
        if negative.any():
            cost = personal(f"{records.values[term.column][negative][0]:g}")
            with records.naming_file():
                raise InputError(
                    f"{place(records.frame[term.column], negative)} has the negative cost "
                    f"{cost}, which the {plan.cost_model} cost model cannot take. Correct it, or "
                    "use the normal cost model."
                )


def _zero_costs(records: Records, plan: Plan) -> Mask:
    total = records.total("cost")
    terms = records.terms["cost"]
    if len(terms) > 1 and imputes(plan) and np.isnan(total).any():
        raise InputError(
            "Zero costs cannot be dropped when costs are imputed visit by visit, since who has "
            "one differs between imputations. Use the two-part model, or one column of totals."
        )
    return np.asarray(total == 0)


def _by_arm(records: Records, marked: Mask) -> str:
    parts = (f"{marked[arm.rows].sum():,} in arm {arm.label!r}" for arm in records.shown_arms)
    return f"{counted(int(marked.sum()), 'person', 'people')} ({', '.join(parts)})"
