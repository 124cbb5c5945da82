"""The trial that an evaluation file describes, and the trials of its scenarios."""

from dataclasses import replace
from typing import Any

import numpy as np

from crtcea import _checks
from crtcea._arrays import Mask
from crtcea._errors import InputError, in_toml_file, naming, silenced, tolerated, warn
from crtcea._files.columns import categories, loose_key
from crtcea._files.numerals import numbers
from crtcea._files.storage import FilePath
from crtcea._files.text import key
from crtcea._plan import Plan
from crtcea._spec.changes import laid_over, stages_changed
from crtcea._spec.reading import read_spec
from crtcea._spec.spec import KEYS, READING, Changes, Spec
from crtcea._spec.thresholds import THRESHOLDS
from crtcea._trial.baseline_cost import is_used
from crtcea._trial.costing import mentioned
from crtcea._trial.intervention import columns_with_blanks
from crtcea._trial.read import read_file
from crtcea._trial.trial import (
    Trial,
    design_of,
    doubtful_changes,
    people_of,
    revalued,
    spec_of,
    with_outcome,
)
from crtcea._trial.variables import auxiliary_names, covariate_names

#: The main table's headings state these, and they must be true of every row.
_HEADINGS = ("control", "confidence")


class Evaluation(Trial):
    """A `Trial` with the plan, thresholds and report that its file states, as `read_evaluation`
    returns it. Any function that takes a trial uses those unless it is given others."""

    @property
    def plan(self) -> Plan:
        return spec_of(self).plan

    @property
    def thresholds(self) -> tuple[float, ...]:
        """Empty if the file gives none."""
        return spec_of(self).thresholds


def read_evaluation(path: FilePath, **keywords: Any) -> Evaluation:
    """Read an evaluation file and the data that it names. docs/evaluation.md describes the file.

    The keywords are those of `read_trial`, and are laid over the file's own.
    """
    _checks.known_keys("option", keywords, READING)
    return evaluation_from(read_spec(path), keywords)


def evaluation_from(spec: Spec, changes: Changes, check_all: bool = True) -> Evaluation:
    """With `check_all`, a wrong name in any part is refused now, whichever part is wanted."""
    assert spec.file is not None
    with in_toml_file(spec.path, changes):
        evaluation = read_file(Evaluation, spec.file, laid_over(spec, changes))
        _check_plan(evaluation)
        if check_all:
            _check_other_parts(evaluation)
    warn(doubtful_changes(changes, evaluation))
    return evaluation


def thresholds_for(trial: Trial, given: Any) -> Any:
    """An evaluation's thresholds, or its first, in place of a function's default."""
    if own := spec_of(trial).thresholds:
        return own if given is THRESHOLDS else own[0] if given is THRESHOLDS[0] else given
    return given


def scenario_spec(base: Spec, changes: Changes) -> tuple[Spec, list[str]]:
    """Also returns the keys that were passed over. Another arm column may need another control."""
    held = [x for x in _HEADINGS if x in changes and not (x == "control" and "arm" in changes)]
    return laid_over(base, {x: own for x, own in changes.items() if x not in held}), held


def changed_trial(trial: Trial, spec: Spec) -> Trial:
    """The trial under another spec, before any of its people are left out."""
    base, people = spec_of(trial), people_of(trial)
    if spec.horizon != base.horizon and not people.follow_up.visits and spec.effect == base.effect:
        raise InputError(
            "The effect came as a total, which cannot follow another horizon. Give its columns "
            "with their times."
        )
    # Some prices were applied, and some columns were set to be imputed, as the data were read.
    is_baked = not mentioned(spec).isdisjoint(map(key, people.resources.pooled))
    is_baked |= any(columns_with_blanks(spec, people, design_of(trial)))
    if "reading" not in stages_changed(base, spec) and not is_baked:
        return revalued(trial, spec, rebase=is_used(spec))
    assert spec.file is not None
    return read_file(Evaluation, spec.file, spec)


def kept_people(trial: Trial) -> Mask:
    """Those for whom every rule of the trial's spec holds."""
    people, design = people_of(trial), design_of(trial)
    everyone = np.ones(len(trial), dtype=bool)
    for rule in spec_of(trial).keep:
        series = people.frame[people.column_name(rule.column, "rule of who to keep")]
        kept = np.ones_like(everyone)
        if rule.values:
            found, wanted = categories(series), set(map(loose_key, rule.values))
            kept &= np.array([loose_key(x) in wanted for x in found.names] + [False])[found.codes]
        for limit, sign in ((rule.at_least, 1), (rule.at_most, -1)):
            if limit is not None:
                kept &= sign * numbers(series, people.notation)[0] >= sign * limit
        everyone &= kept | ~np.isin(design.arm, design.places(rule.arm, "keep"))
    return everyone


def _check_plan(trial: Trial) -> None:
    with tolerated():
        covariate_names(people_of(trial), spec_of(trial).plan)
    with tolerated():
        auxiliary_names(trial, spec_of(trial).plan)


def _check_other_parts(evaluation: Evaluation) -> None:
    base, people = spec_of(evaluation), people_of(evaluation)
    for role in ("subgroups", "baseline"):
        with tolerated():
            people.column_names(getattr(base, role), role)
    with silenced():  # Any warning is for the report to give.
        for name, outcome in base.outcomes.items():
            with tolerated(), naming(f"In the outcome {name!r}"):
                with_outcome(evaluation, outcome)
                people.column_names(outcome.adjust, "covariate")
        for name, changes in base.scenarios.items():
            # Whether its method suits the base case's is for the report to say.
            names = {x: own for x, own in changes.items() if x in (*KEYS, "auxiliary", "adjust")}
            with tolerated(), naming(f"In the scenario {name!r}"):
                trial = changed_trial(
                    evaluation, scenario_spec(replace(base, plan=Plan()), names)[0]
                )
                _check_plan(trial)
                kept_people(trial)
