"""The columns that a plan uses, and the `Dataset` that holds them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from crtcea._arrays import Codes, Floats
from crtcea._errors import InputError
from crtcea._files.limits import check_model_width
from crtcea._messages import keyword
from crtcea._plan import IMPUTATION_OPTIONS, Plan, imputes, named_options, uses_ranks
from crtcea._trial.covariates import from_own_cluster
from crtcea._trial.dataset import Arm, ArmVariables, Dataset, Encoded
from crtcea._trial.joint import check_joint
from crtcea._trial.outcomes import OUTCOMES, total
from crtcea._trial.records import Records
from crtcea._trial.selection import select
from crtcea._trial.slips import refuse_own_outcome
from crtcea._words import and_list, counted

CLUSTER_SIZE = "cluster size"


def covariates_by_outcome(records: Records, plan: Plan) -> dict[str, list[str]]:
    """The columns that the plan adjusts each outcome for, by the frame's own names."""
    found = {x: records.column_names(plan.adjust.get(x, ()), "covariate") for x in OUTCOMES}
    for outcome, terms in records.terms.items():
        for term in terms:
            if term.column in chain(*found.values()) and (len(terms) == 1 or not term.baseline):
                raise InputError(
                    f"Column {term.column!r} is part of the {outcome}, so adjusting for it would "
                    "remove the effect of the treatment. Adjust only for baseline values."
                )
    return found


def check_covariates(records: Records, plan: Plan) -> None:
    """Raises if one is an outcome under another name."""
    names = covariate_names(records, plan)
    totals = {x: total(records.terms[x], records.values) for x in OUTCOMES} if names else {}
    for name in names:
        column = records.encoded(name, "covariate")
        if column.levels is None and name not in records.values:
            refuse_own_outcome(records.frame, name, column.arrays[0], totals)


def covariate_names(records: Records, plan: Plan) -> list[str]:
    """The columns that the plan adjusts for, each once."""
    return list(dict.fromkeys(chain(*covariates_by_outcome(records, plan).values())))


def auxiliary_names(records: Records, plan: Plan) -> list[list[str]]:
    """For each of `Records.arms`, by the frame's own names."""

    def found(names: Sequence[str]) -> list[str]:
        return [records.column_name(name, "auxiliary") for name in names]

    if not isinstance(plan.auxiliary, Mapping):
        return [found(plan.auxiliary)] * len(records.arms)
    lists = {
        records.arm_place(key, keyword("auxiliary")): found(v) for key, v in plan.auxiliary.items()
    }
    if len(lists) < len(plan.auxiliary):
        raise InputError(f"{keyword('auxiliary')} names one arm twice. Give each arm one list.")
    return [lists.get(index, []) for index in range(len(records.arms))]


def suited_to(records: Records, plan: Plan) -> Plan:
    """The plan, with the data's own imputations if there are any and it names no other way."""
    if plan.missing == "supplied" and records.stack is None:
        raise InputError(
            f"{keyword('missing')} is 'supplied', but the data hold no imputations. Give a file "
            "with a column such as '.imp' or '_mi_m' that numbers them, or leave that option out."
        )
    if records.stack and (plan.missing == "supplied" or "missing" not in named_options(plan)):
        return replace(plan, missing="supplied", imputations=records.stack.imputations)
    return plan


def make_dataset(records: Records, plan: Plan) -> Dataset:
    check_covariates(records, plan)
    covariates = covariate_names(records, plan)
    if plan.missing == "joint":
        check_joint(records, covariates)
    selection = select(records, plan)
    required = dict.fromkeys(records.outcome_columns + covariates)
    columns = {name: records.encoded(name, "covariate") for name in required}
    for name in covariates:
        for arm in selection.arms:
            _check_observed(columns[name], arm)
    notes, warnings = list(selection.notes), list(selection.warnings)
    warnings += [text for column in columns.values() for text in column.warnings]

    if not imputes(plan):
        for name in chain(*auxiliary_names(records, plan)):  # Unused, but a mistake is still one.
            records.encoded(name, "auxiliary")
        for term in records.terms["cost"]:
            if not term.weight and term.column not in covariates:  # Its gaps leave nobody out.
                columns[term.column] = Encoded(term.column, (np.zeros(len(records.frame)),))
        for name in covariates:
            columns[name] = _stand_ins(columns[name], records.arms, selection.arms, notes)
        variables = [ArmVariables(arm, tuple(columns.values())) for arm in selection.arms]
    elif plan.missing == "supplied":
        notes.append(f"Pooled the {plan.imputations} imputations that came with the data.")
        others = (
            x for x in IMPUTATION_OPTIONS if x not in ("missing", "imputations", "zero_costs")
        )
        if unused := [name for name in others if getattr(plan, name) != getattr(Plan, name)]:
            notes.append(f"Nothing was imputed here, so {and_list(unused)} changed no imputation.")
        for term in records.terms["cost"] if plan.zero_costs == "drop" else ():
            if (
                records.supplied(term.column)[0][:, np.isnan(records.values[term.column])] == 0
            ).any():
                raise InputError(
                    "Zero costs cannot be dropped, since some were imputed, and who has one "
                    "differs between imputations. Keep them, or impute afresh."
                )
        variables = [ArmVariables(arm, tuple(columns.values())) for arm in selection.arms]
    else:
        if records.stack:
            warnings.append(
                "Set aside the imputations that came with the data, and imputed afresh. To pool "
                f"them instead, give {keyword('missing', 'supplied')}."
            )
        for term in records.terms["cost"] if uses_ranks(plan) else ():
            columns[term.column] = _shared_cost(columns[term.column], records.arms, notes)
        variables = _with_auxiliaries(records, selection.arms, columns, plan, warnings)
    check_model_width(max(len(each.array_names) for each in variables))
    return Dataset(
        variables=tuple(variables),
        order=records.order,
        terms=records.terms,
        known_cost=records.known_cost,
        follow_up=records.follow_up,
        covariates=covariates_by_outcome(records, plan),
        unanalysed=selection.unanalysed,
        clusters=_cluster_numbers(records),
        notes=tuple(notes),
        warnings=tuple(warnings),
        whole_arms=selection.whole_arms,
    )


def _cluster_numbers(records: Records) -> Codes:
    numbers, start = np.empty(len(records.frame), dtype=np.int32), 0
    for arm in records.arms:
        numbers[arm.rows] = start + arm.clusters
        start += arm.clusters.max() + 1
    return numbers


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
    own = from_own_cluster(column, arms)
    count = int((np.isnan(values) & ~np.isnan(own.arrays[0])).sum())
    # A rare cost can be the same throughout each cluster by chance, but repeats only its zero.
    if not count or (np.unique(values[~np.isnan(values)], return_counts=True)[1] > 1).sum() < 2:
        return column
    notes.append(
        f"Gave {counted(count, 'missing value')} of {column.name!r} the cluster's own value."
    )
    return own


def _with_auxiliaries(
    records: Records,
    arms: Sequence[Arm],
    required: dict[str, Encoded],
    plan: Plan,
    warnings: list[str],
) -> list[ArmVariables]:
    """Each arm's variables for imputation. It adds to `warnings`."""
    wanted = [[x for x in names if x not in required] for names in auxiliary_names(records, plan)]
    encoded = {name: records.encoded(name, "auxiliary") for name in dict.fromkeys(chain(*wanted))}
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
    size = [Encoded(CLUSTER_SIZE, (records.cluster_sizes(),))] if plan.cluster_size else []
    own = ([encoded[name] for name in dict.fromkeys(shared + names)] for names in kept)
    return [
        ArmVariables(
            arm, (*required.values(), *columns, *size * (arm.label not in records.unclustered))
        )
        for arm, columns in zip(arms, own, strict=True)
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
