"""The columns that a plan uses, and the `Dataset` that holds them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._files.limits import check_model_width
from crtcea._messages import keyword
from crtcea._plan import IMPUTATION_OPTIONS, Plan, imputes, named_options, uses_ranks
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.covariates import Encoded, from_own_cluster
from crtcea._trial.dataset import ArmVariables, Dataset
from crtcea._trial.design import Arm
from crtcea._trial.design_auxiliaries import design_auxiliaries
from crtcea._trial.people import People
from crtcea._trial.selection import check_joint, select
from crtcea._trial.slips import refuse_own_outcome
from crtcea._trial.terms import total
from crtcea._trial.trial import Trial, design_of, people_of, valuation_of
from crtcea._words import and_list, counted

CLUSTER_SIZE = "cluster size"


def covariates_by_outcome(people: People, plan: Plan) -> dict[str, list[str]]:
    """The columns that the plan adjusts each outcome for, by the frame's own names."""
    found = {x: people.column_names(plan.adjust.get(x, ()), "covariate") for x in OUTCOMES}
    for outcome, columns in people.outcomes.items():
        for name in (name for name in columns if name in chain(*found.values())):
            if len(columns) == 1 or name in people.follow_up_columns:
                raise InputError(
                    f"Column {name!r} is part of the {outcome}, so adjusting for it would remove "
                    "the effect of the treatment. Adjust only for baseline values."
                )
    return found


def covariate_names(people: People, plan: Plan) -> list[str]:
    """The columns that the plan adjusts for, each once."""
    return list(dict.fromkeys(chain(*covariates_by_outcome(people, plan).values())))


def auxiliary_names(trial: Trial, plan: Plan) -> list[list[str]]:
    """For each of `Design.arms`, by the frame's own names."""
    design, lists = design_of(trial), dict[int, list[str]]()
    by_arm = plan.auxiliary if isinstance(plan.auxiliary, Mapping) else {None: plan.auxiliary}
    for label, names in by_arm.items():
        own = [people_of(trial).column_name(name, "auxiliary") for name in names]
        for place in design.places(label, keyword("auxiliary")):
            if lists.setdefault(place, own) is not own:
                raise InputError(f"{keyword('auxiliary')} names one arm twice. Give each one list.")
    return [lists.get(place, []) for place in range(len(design.arms))]


def suited_to(people: People, plan: Plan) -> Plan:
    """The plan, with the data's own imputations if there are any and it names no other way."""
    if plan.missing == "supplied" and people.stack is None:
        raise InputError(
            f"{keyword('missing')} is 'supplied', but the data hold no imputations. Give a file "
            "with a column such as '.imp' or '_mi_m' that numbers them, or leave that option out."
        )
    if people.stack and (plan.missing == "supplied" or "missing" not in named_options(plan)):
        return replace(plan, missing="supplied", imputations=people.stack.imputations)
    return plan


def make_dataset(trial: Trial, plan: Plan) -> Dataset:
    people, design, valuation = people_of(trial), design_of(trial), valuation_of(trial)
    covariates = covariate_names(people, plan)
    required = dict.fromkeys(people.outcome_columns + covariates)
    columns = {name: people.encoded(name, "covariate") for name in required}
    numeric = [x for x in covariates if columns[x].levels is None and x not in people.values]
    totals = {x: total(valuation.terms[x], people.values) for x in OUTCOMES} if numeric else {}
    for name in numeric:
        refuse_own_outcome(people.frame, name, columns[name].arrays[0], totals)
    if plan.missing == "joint":
        check_joint(trial, [columns[name] for name in covariates])
    selection = select(trial, plan)
    for name in covariates:
        for arm in selection.arms:
            _check_observed(columns[name], arm)
    notes, warnings = list(selection.notes), list(selection.warnings)
    warnings += [text for column in columns.values() for text in column.warnings]

    if not imputes(plan):
        for name in chain(*auxiliary_names(trial, plan)):  # Unused, but a mistake is still one.
            people.encoded(name, "auxiliary")
        for term in valuation.terms["cost"]:
            if not term.weight and term.column not in covariates:  # Its gaps leave nobody out.
                columns[term.column] = Encoded(term.column, (np.zeros(len(trial)),))
        for name in covariates:
            columns[name] = _stand_ins(columns[name], design.arms, selection.arms, notes)
        variables = [ArmVariables(arm, tuple(columns.values())) for arm in selection.arms]
    elif plan.missing == "supplied":
        notes += _supplied_notes(people, plan)
        variables = [ArmVariables(arm, tuple(columns.values())) for arm in selection.arms]
    else:
        if people.stack:
            warnings.append(
                "Set aside the imputations that came with the data, and imputed afresh. To pool "
                f"them instead, give {keyword('missing', 'supplied')}."
            )
        for name in people.follow_up.costs if uses_ranks(plan) else ():
            if name not in people.users:  # A user's blank must not take a cluster mate's zero.
                columns[name] = _shared_cost(columns[name], design.arms, notes)
        variables = _with_auxiliaries(trial, selection.arms, columns, plan, warnings)
    costs = len(people.follow_up.costs)
    check_model_width(costs, max(len(each.array_names) for each in variables) - costs)
    return Dataset(
        variables=tuple(variables),
        design=design,
        people=people,
        prices=valuation.costing.prices,
        imputes=imputes(plan),
        unanalysed=selection.unanalysed,
        notes=tuple(notes),
        warnings=tuple(warnings),
        whole_arms=selection.whole_arms,
    )


def _supplied_notes(people: People, plan: Plan) -> Iterator[str]:
    """Raises if the plan cannot be run on the imputations that came with the data."""
    for name in people.follow_up.costs if plan.zero_costs == "drop" else ():
        if (people.supplied(name)[0][:, np.isnan(people.values[name])] == 0).any():
            raise InputError(
                "Zero costs cannot be dropped, since some were imputed, and who has one differs "
                "between imputations. Keep them, or impute afresh."
            )
    if (deaths := people.supplied_deaths()) is not None:
        if people.follow_up.partly_seen:
            raise InputError(
                "These imputations leave costs as they were recorded for periods that ran on after "
                f"{keyword('last_seen')}. To impute the rest, give "
                f"{keyword('missing', 'multilevel')}."
            )
        if (deaths == people.follow_up.death).all():
            yield "No imputation has a death among the censored, so they all count as living."
    yield f"Pooled the {plan.imputations} imputations that came with the data."
    others = set(IMPUTATION_OPTIONS) - {"missing", "imputations", "zero_costs"}
    if unused := [name for name in named_options(plan) if name in others]:
        yield f"Nothing was imputed here, so {and_list(unused)} changed no imputation."


def _stand_ins(
    column: Encoded, everyone: Sequence[Arm], analysed: Sequence[Arm], notes: list[str]
) -> Encoded:
    """A covariate with nothing missing, for a complete-case analysis. It adds to `notes`.

    Randomisation makes a baseline value independent of the arm, so its overall mean is a valid
    stand-in: it costs a little precision and adds no bias.
    """
    rows = np.concatenate([arm.rows for arm in analysed])
    own = from_own_cluster(column, everyone)
    blank, left = (int(np.isnan(each.arrays[0][rows]).sum()) for each in (column, own))
    for count, value in (
        (blank - left, "the cluster's own value"),
        (left, "the trial's mean"),
    ):
        if count:
            notes.append(f"Gave {counted(count, 'missing value')} of {column.name!r} {value}.")
    return replace(own, arrays=tuple(np.where(np.isnan(x), np.nanmean(x), x) for x in own.arrays))


def _shared_cost(column: Encoded, arms: Sequence[Arm], notes: list[str]) -> Encoded:
    """A cost that a cluster's people share equally is known from any of them, and needs no donor.
    It adds to `notes`."""
    values = column.arrays[0]
    if (own := from_own_cluster(column, arms)) is column:
        return column
    count = int((np.isnan(values) & ~np.isnan(own.arrays[0])).sum())
    # A rare cost can be the same throughout each cluster by chance, but repeats only its zero.
    if not count or (np.unique(values[~np.isnan(values)], return_counts=True)[1] > 1).sum() < 2:
        return column
    notes.append(
        f"Gave {counted(count, 'missing value')} of {column.name!r} the cluster's own value."
    )
    return own


def _with_auxiliaries(
    trial: Trial,
    arms: Sequence[Arm],
    required: dict[str, Encoded],
    plan: Plan,
    warnings: list[str],
) -> list[ArmVariables]:
    """Each arm's variables for imputation. It adds to `warnings`."""
    wanted = [[x for x in names if x not in required] for names in auxiliary_names(trial, plan)]
    people = people_of(trial)
    encoded = {name: people.encoded(name, "auxiliary") for name in dict.fromkeys(chain(*wanted))}
    warnings += [text for column in encoded.values() for text in column.warnings]
    kept = []
    for arm, names in zip(arms, wanted, strict=True):
        usable: list[str] = []
        for name in names:
            earlier = [*required.values(), *(encoded[each] for each in usable)]
            if reason := _why_unusable(encoded[name], earlier, arm):
                warnings.append(f"Set aside the auxiliary {name!r} in arm {arm.label!r}: {reason}.")
            else:
                usable.append(name)
        kept.append(usable)

    shared = [name for name in kept[0] if all(name in names for names in kept)]
    size = [Encoded(CLUSTER_SIZE, (design_of(trial).cluster_sizes(),))] if plan.cluster_size else []
    own = ([encoded[name] for name in dict.fromkeys(shared + names)] for names in kept)
    added = ([*([] if x.unclustered else size), *design_auxiliaries(trial, x)] for x in arms)
    return [
        ArmVariables(arm, (*required.values(), *columns, *more))
        for arm, columns, more in zip(arms, own, added, strict=True)
    ]


def _check_observed(covariate: Encoded, arm: Arm) -> None:
    if np.isnan(covariate.arrays[0][arm.rows]).all():
        raise InputError(
            f"The covariate {covariate.name!r} is never observed in arm {arm.label!r}. "
            "Do not adjust for it."
        )


def _why_unusable(column: Encoded, earlier: list[Encoded], arm: Arm) -> str | None:
    """The core finds complete columns that are constant or collinear; these it cannot."""
    if any(other.name == column.name for other in earlier):
        return "it is listed twice"
    values = arm.of(column.arrays[0])
    missing = np.isnan(values)
    if missing.all():
        return "it is never observed"
    if not missing.any():
        return None
    for other in earlier:
        if len(other.arrays) == len(column.arrays) and all(
            _is_rescaling(mine[arm.rows], theirs[arm.rows])
            for mine, theirs in zip(column.arrays, other.arrays, strict=True)
        ):
            return f"it repeats {other.name!r}"
    return None


def _is_rescaling(values: Floats, other: Floats) -> bool:
    """Whether `values`, wherever it is observed, is a straight-line function of `other`."""
    observed = ~np.isnan(values)
    x, y = other[observed], values[observed]
    if len(x) < 5 or np.isnan(x).any() or np.ptp(x) == 0 or np.ptp(y) == 0:
        return False
    return bool(abs(np.corrcoef(x, y)[0, 1]) > 1 - 1e-10)
