"""The people whom a plan analyses, and the data that it cannot take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crtcea._arrays import Mask, Rows
from crtcea._errors import InputError
from crtcea._files.columns import place
from crtcea._messages import keyword, personal
from crtcea._plan import Plan, imputes, runs_model
from crtcea._trial.covariates import Encoded
from crtcea._trial.design import Arm
from crtcea._trial.support import check_arm
from crtcea._trial.trial import Trial, design_of, observed, people_of, valuation_of
from crtcea._words import and_list, counted


@dataclass(frozen=True)
class Selection:
    #: In the order of `Design.arms`.
    arms: tuple[Arm, ...]
    #: The incomplete cases that were left out. Means are still standardised to them too.
    unanalysed: Rows
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    #: With their incomplete cases, if the joint model has any to deal with.
    whole_arms: tuple[Arm, ...] = ()


def select(trial: Trial, plan: Plan) -> Selection:
    """Leaves out zero costs and incomplete cases if the plan says so, and counts them."""
    design = design_of(trial)
    keep = np.ones(len(trial), dtype=bool)
    incomplete = ~keep
    notes, warnings, among = [], [], ""
    if plan.zero_costs == "drop":
        zero = _zero_costs(trial, plan)
        if zero.any():
            warnings.append(
                f"Dropped {_by_arm(trial, zero)} with a zero cost. The means are of people who "
                "have a cost; the two-part model keeps everyone."
            )
            keep, among = ~zero, " once zero costs are dropped"
    if plan.missing == "complete-case" and (plan.auxiliary or plan.cluster_size):
        notes.append("A complete-case analysis makes no use of auxiliaries.")
    if not imputes(plan):
        incomplete = keep & np.isnan(observed(trial, "cost") + observed(trial, "effect"))
    whole: tuple[Arm, ...] = ()
    if incomplete.any():
        if plan.missing == "joint":  # The complete cases settle its link, and check its model.
            whole = tuple(arm.keeping(keep) for arm in design.arms)
        else:
            notes.append(f"Left out {_by_arm(trial, incomplete)} with a missing cost or effect.")
        keep, among = keep & ~incomplete, " among the complete cases"
    if not among:
        return Selection(design.arms, np.arange(0), tuple(notes), ())
    arms = tuple(arm.keeping(keep) for arm in design.arms)
    for arm in arms:
        check_arm(people_of(trial), valuation_of(trial), arm, among)
    return Selection(arms, np.flatnonzero(incomplete), tuple(notes), tuple(warnings), whole)


def check_cost_signs(trial: Trial, plan: Plan) -> None:
    """Raises if the cost model cannot take the costs that the plan will meet."""
    people = people_of(trial)
    if plan.cost_model == "normal" or not runs_model(plan):
        return
    total = observed(trial, "cost")
    has_gaps = imputes(plan) and np.isnan(total).any()
    for term in valuation_of(trial).terms["cost"]:
        # A negative part can make an imputed total negative, though no observed total is.
        negative = (term.weight * people.values[term.column] < 0) & (has_gaps | (total < 0))
        if negative.any():
            cost = personal(f"{people.values[term.column][negative][0]:g}")
            with people.naming_file():
                raise InputError(
                    f"{place(people.frame[term.column], negative)} has the negative cost "
                    f"{cost}, which the {plan.cost_model} cost model cannot take. Correct it, or "
                    "use the normal cost model."
                )


def _zero_costs(trial: Trial, plan: Plan) -> Mask:
    total = observed(trial, "cost")
    terms = valuation_of(trial).terms["cost"]
    if len(terms) > 1 and imputes(plan) and np.isnan(total).any():
        raise InputError(
            "Zero costs cannot be dropped when costs are imputed visit by visit, since who has "
            "one differs between imputations. Use the two-part model, or one column of totals."
        )
    return np.asarray(total == 0)


def _by_arm(trial: Trial, marked: Mask) -> str:
    parts = (
        f"{marked[arm.rows].sum():,} in arm {arm.label!r}" for arm in design_of(trial).shown_arms
    )
    return f"{counted(int(marked.sum()), 'person', 'people')} ({', '.join(parts)})"


def check_joint(trial: Trial, covariates: Sequence[Encoded]) -> None:
    """Raises for what missing="joint" cannot take. Its model knows only each person's totals and
    covariates."""
    remedy = f"Leave out {keyword('missing', 'joint')}, so that multilevel imputation comes first."
    for outcome, terms in valuation_of(trial).terms.items():
        used = [repr(term.column) for term in terms if term.weight]
        if len(used) > 1 and np.isnan(observed(trial, outcome)).any():
            raise InputError(
                f"The {outcome} is made from the columns {and_list(used)}. The joint model draws "
                f"only totals, so it would waste what is known of a person who lacks one. {remedy}"
            )
    for column in covariates:
        if np.isnan(column.arrays[0]).any():
            raise InputError(
                f"The covariate {column.name!r} has missing values, and the joint model draws "
                f"only costs and effects. {remedy}"
            )
