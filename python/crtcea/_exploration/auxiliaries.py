"""Which columns predict that an outcome is missing, or predict its value."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crtcea import _checks
from crtcea._arrays import Codes, Floats, Mask
from crtcea._disclosure import FEWEST, conceals, conceals_outcome
from crtcea._errors import InputError
from crtcea._exploration.regression import Slopes, independent_columns, linear, logistic, separates
from crtcea._exploration.tabular import Tabular, labelled
from crtcea._imputation.imputed import Data, trial_of
from crtcea._messages import shareable
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.captions import Captions
from crtcea._trial.covariates import Encoded, from_own_cluster
from crtcea._trial.design import Arm
from crtcea._trial.trial import design_of, observed, people_of
from crtcea._trial.variables import CLUSTER_SIZE
from crtcea._words import counted, listing

LEVEL = 0.05
#: Each model's estimate, standard error, p-value and, with a cluster effect, that effect's SD.
_COLUMNS = {
    "plain": ["plain_log_odds", "plain_se", "plain_p"],
    "clustered": ["clustered_log_odds", "clustered_se", "clustered_p", "clustered_sd"],
    "value": ["value_slope", "value_se", "value_p"],
}


@dataclass(frozen=True, eq=False, repr=False)
class Auxiliaries(Tabular):
    """What `choose_auxiliaries` returns.

    Attributes:
        table: A row for each arm, outcome and term. docs/missing.md lists the columns.
        auxiliary, cluster_size: The suggestion, as the keywords of `analyse` with these names.
        notes: What could not be estimated and why, and what stood in for missing candidates.
    """

    table: pd.DataFrame
    auxiliary: dict[Hashable, list[str]]
    cluster_size: bool
    notes: tuple[str, ...]


def choose_auxiliaries(
    trial: Data, candidates: Sequence[str], *, level: float = LEVEL
) -> Auxiliaries:
    """Screen columns, and cluster size, for use in the imputation model.

    For each arm and outcome there are three regressions on all the candidates: logistic ones of
    being missing, without and with a random cluster effect, and a linear mixed model of the
    observed values. A candidate is suggested for an arm if any of its p-values is below `level`
    for an outcome with missing values.
    """
    trial = trial_of(trial)
    people, design = people_of(trial), design_of(trial)
    level = _checks.number("level", level, 0, 1)
    names = people.column_names(candidates, "candidate")
    for name in people.follow_up_columns:
        if name in names:
            raise InputError(
                f"Column {name!r} is an outcome, so it is in every imputation model already. "
                "Leave it out of the candidates."
            )
    columns = [people.encoded(name, "candidate") for name in names]
    columns.append(Encoded(CLUSTER_SIZE, (design.cluster_sizes(),)))
    owners = np.array([j for j, each in enumerate(columns) for _ in each.arrays])
    term_names = [name for each in columns for name in each.array_names]

    notes = [shareable(text) for each in columns for text in each.warnings]
    for j, each in enumerate(columns):
        columns[j] = from_own_cluster(each, design.arms)
        if count := int((np.isnan(each.arrays[0]) & ~np.isnan(columns[j].arrays[0])).sum()):
            notes.append(
                f"The screen gave {counted(count, 'missing value')} of {each.name!r} the cluster's "
                "own value."
            )
    parts, index, suggested, size = [], [], {}, False
    for arm in design.shown_arms:
        x, filled = _design(columns, arm)
        notes += filled
        chosen: set[int] = set()
        for outcome in OUTCOMES:
            values = observed(trial, outcome)[arm.rows]
            screen = _Screen(x, owners, term_names, arm.clusters)
            screen.run(values)
            notes += [f"Arm {arm.label!r}, {outcome}: {note}" for note in screen.notes]
            if np.isnan(values).any():
                chosen |= set(owners[(screen.table.filter(regex="_p$") < level).any(axis=1)])
            parts.append(screen.table)
            index += [(arm.label, outcome, name) for name in term_names]
        suggested[arm.label] = [name for j, name in enumerate(names) if j in chosen]
        size |= len(names) in chosen
    rows = pd.MultiIndex.from_tuples(index, names=["arm", "outcome", "term"])
    captions = Captions(people)
    labels = [label for each in columns for label in _labels(each, captions)]
    table = labelled(pd.concat(parts).set_axis(rows), labels * len(parts))
    table.attrs["labels"] = {x: captions.columns[x] for x in names if x in captions.columns}
    return Auxiliaries(table, suggested, size, tuple(map(captions.explained, notes)))


def _labels(each: Encoded, captions: Captions) -> list[str]:
    values = each.arrays[0]
    if each.levels is None and conceals_outcome(values):
        return [captions.coded(each.name, np.unique(values[~np.isnan(values)])[:3].tolist())]
    return list(map(captions.term, each.array_names))


def _design(columns: Sequence[Encoded], arm: Arm) -> tuple[Floats, list[str]]:
    """The arm's terms, with the arm's mean for a missing value, so that nobody is left out."""
    arrays, notes = [], []
    for each in columns:
        gaps = np.isnan(each.arrays[0][arm.rows])
        if gaps.all():
            notes.append(f"Arm {arm.label!r}: {each.name!r} is never observed.")
        elif gaps.any():
            count = counted(int(gaps.sum()), "missing value")
            gave = f"the screen gave {count} of {each.name!r} the arm's mean"
            notes.append(f"Arm {arm.label!r}: {gave}.")
        for values in (array[arm.rows] for array in each.arrays):
            seen = np.zeros(1) if gaps.all() else values[~gaps]
            # Clipping keeps a constant column constant, whatever the rounding of its mean.
            arrays.append(np.where(gaps, np.clip(seen.mean(), seen.min(), seen.max()), values))
    return np.column_stack(arrays), notes


class _Screen:
    """The three regressions for one arm and outcome. `owners` gives each term's candidate."""

    def __init__(self, x: Floats, owners: np.ndarray, names: list[str], clusters: Codes) -> None:
        self.x, self.owners, self.names, self.clusters = x, owners, np.array(names), clusters
        headings = [name for group in _COLUMNS.values() for name in group]
        self.table = pd.DataFrame(math.nan, range(len(names)), headings)
        self.notes: list[str] = []

    def run(self, values: Floats) -> None:
        missing = np.isnan(values)
        usable = independent_columns(self.x)
        self._note(~usable, "the screen left out {} as constant, or fixed by earlier candidates.")
        if not missing.any():
            self.notes.append("nothing is missing.")
        elif usable.any():
            self._missingness(missing, usable)
        if not missing.all():
            self._value(values, ~missing, usable)

    def _missingness(self, missing: Mask, usable: Mask) -> None:
        models = [usable]
        if separates(missing, self.x[:, usable]):
            singles = [usable & (self.owners == j) for j in np.unique(self.owners[usable])]
            models = []
            for terms in singles:
                if separates(missing, self.x[:, terms]):
                    self._score_test(missing, terms)
                else:
                    models.append(terms)
            rest = np.any(models, axis=0)
            if models and not separates(missing, self.x[:, rest]):
                models = [rest]
            elif models:
                self._note(rest, "together {} separate who is missing, so each is fitted alone.")

        shares = np.bincount(self.clusters, missing) / np.bincount(self.clusters)
        mixed = ((shares > 0) & (shares < 1)).any()
        if not mixed and len(shares) < len(missing):
            self.notes.append("only whole clusters are missing, so no cluster effect is fitted.")
        for terms in models:
            for model in ("plain", "clustered") if mixed else ("plain",):
                fit = logistic(missing, self.x[:, terms], self.clusters, model == "clustered")
                if fit:
                    self._record(model, terms, fit, np.full(terms.sum(), math.inf))
                else:
                    self._note(terms, f"the {model} logistic regression on {{}} did not converge.")

    def _score_test(self, missing: Mask, terms: Mask) -> None:
        """n R² is the score statistic, which needs no estimate and so survives separation."""
        from scipy import special

        x, y = self.x[:, terms] - self.x[:, terms].mean(axis=0), missing - missing.mean()
        explained = np.linalg.qr(x)[0].T @ y
        statistic = len(y) * (explained @ explained) / (y @ y)
        self.table.loc[terms, "plain_p"] = special.chdtrc(terms.sum(), statistic)
        self._note(
            terms,
            "there is separation by {}, so the log odds are infinite. The p-value is a score test "
            "of that candidate alone, and the others are fitted without it.",
        )

    def _value(self, values: Floats, seen: Mask, usable: Mask) -> None:
        terms = usable.copy()
        terms[usable] = independent_columns(self.x[seen][:, usable])
        self._note(usable & ~terms, "the people with a value cannot show its slope on {}.")
        if not terms.any():
            return
        x, clusters = self.x[seen][:, terms], self.clusters[seen]
        fit = linear(values[seen], x, clusters)
        if not fit:
            self.notes.append("the candidates leave the observed values no variance to test by.")
            return
        # A term that is constant within clusters is tested against the clusters' variation.
        between = (pd.DataFrame(x).groupby(clusters).nunique() == 1).all().to_numpy()
        count = len(np.unique(clusters))
        df = np.where(between, count - 1 - between.sum(), len(x) - count - (~between).sum())
        self._record("value", terms, fit, np.maximum(df, 1.0))
        self._withhold(terms, seen, conceals_outcome(values))

    def _withhold(self, terms: Mask, seen: Mask, varied: bool) -> None:
        """The slope of a level that one person has is that person's value, less the others' mean.
        So is every slope of a category whose reference level is one person's."""
        x = self.x[seen]
        safe = [
            varied and conceals(x[:, j]) and conceals(x[:, self.owners == owner].sum(axis=1))
            for j, owner in enumerate(self.owners)
        ]
        few = terms & ~np.array(safe)
        self.table.loc[few, ["value_slope", "value_se"]] = math.nan
        self._note(few, f"the slope on {{}} rests on fewer than {FEWEST} people, and is withheld.")

    def _record(self, model: str, terms: Mask, fit: Slopes, df: Floats) -> None:
        """The levels of a category share one Wald test."""
        from scipy import special

        se, owners = np.sqrt(fit.covariance.diagonal()), self.owners[terms]
        z, correlation = fit.estimates / se, fit.covariance / np.outer(se, se)
        p = np.empty(len(z))
        for own in (owners == j for j in np.unique(owners)):
            wald = z[own] @ np.linalg.solve(correlation[np.ix_(own, own)], z[own])
            count, rest = own.sum(), df[own].min()
            if rest == math.inf:
                p[own] = special.chdtrc(count, wald)
            else:
                p[own] = special.fdtrc(count, rest, wald / count)
        found = (fit.estimates, se, p, np.full(len(z), fit.cluster_sd))
        for heading, values in zip(_COLUMNS[model], found, strict=False):
            self.table.loc[terms, heading] = values

    def _note(self, terms: Mask, text: str) -> None:
        if terms.any():
            self.notes.append(text.format(listing(self.names[terms].tolist())))
