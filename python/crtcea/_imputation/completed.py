"""The data sets that an estimator is given."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from crtcea import _core
from crtcea._arrays import Floats
from crtcea._errors import InputError
from crtcea._imputation.cautions import cautions
from crtcea._imputation.chains import core_arms, run_chains
from crtcea._imputation.deaths import impute_with_deaths
from crtcea._plan import Plan
from crtcea._trial.dataset import Arm, Dataset
from crtcea._trial.outcomes import OUTCOMES


@dataclass(frozen=True, eq=False)
class Completed:
    """A `Dataset` with its gaps filled in, as many times as `imputations` has draws.

    Each version is made when it is asked for. An arm that lacks nothing has one version.
    """

    dataset: Dataset
    imputations: _core.Imputations
    #: Those whose diagnostics to report. They are the survivors' alone if anybody died.
    chains: _core.Imputations
    #: The dataset's, and then those of imputation.
    warnings: tuple[str, ...]
    #: Changes to the imputed values.
    departures: tuple[_core.VisitDeparture, ...] = ()

    def for_core(self) -> _core.Completed:
        dataset, first = self.dataset, self.dataset.variables[0]
        cost, effect = (
            [_core.Term(first.places(term.column)[0], term.weight) for term in dataset.terms[x]]
            for x in OUTCOMES
        )
        unanalysed = [values[dataset.unanalysed] for x in first.columns for values in x.arrays]
        of_cost, of_effect = map(dataset.covariate_places, OUTCOMES)
        subgroups = first.places(dataset.subgroups) if dataset.subgroups else []
        return _core.Completed(
            self.imputations,
            cost,
            effect,
            of_cost,
            of_effect,
            self.departures,
            unanalysed,
            [[_own_terms(dataset, arm, outcome) for outcome in OUTCOMES] for arm in dataset.arms],
            subgroups,
        )

    def versions(self, index: int) -> int:
        """How many different versions there are of an arm's outcomes."""
        columns = [term.column for terms in self.dataset.terms.values() for term in terms]
        return self.imputations.size if self.dataset.is_incomplete(index, columns) else 1

    def totals(self, index: int) -> Iterator[Floats]:
        """Each of those versions, as people × (cost, effect)."""
        core = self.for_core()
        return (np.column_stack(core.totals(index, k)) for k in range(self.versions(index)))

    def shares_covariates(self) -> bool:
        """Whether a covariate is imputed, which moves the standardised means of every arm."""
        names = list(itertools.chain(*self.dataset.covariates.values()))
        return any(self.dataset.is_incomplete(index, names) for index in self.dataset.order)

    def has_zero_costs(self) -> bool:
        """Whether anybody's total cost is zero in any version."""
        first = self.dataset.variables[0]
        parts = first.columns[: len(self.dataset.terms["cost"])]
        return any((column.arrays[0] == 0).any() for column in parts) and any(
            (pairs[:, 0] == 0).any() for index in self.dataset.order for pairs in self.totals(index)
        )

    def adjusted_for(self, covariates: Mapping[str, list[str]]) -> "Completed":
        """The same imputations, for an analysis with other covariates."""
        for name in itertools.chain(*covariates.values()):
            if not all(own.places(name) for own in self.dataset.variables):
                raise InputError(
                    f"These imputations were made without {name!r}, and adjusting for it would "
                    "then be biased. Give the same adjust to impute."
                )
        return replace(self, dataset=replace(self.dataset, covariates=covariates))


def supplied(dataset: Dataset, versions: Sequence[Floats], count: int) -> Completed:
    """Takes `count` imputations that were made elsewhere. `versions` has, for each of the dataset's
    arrays, imputations × the trial's people; it may be empty if nothing is missing."""
    values = []
    for own in dataset.variables:
        gaps = (own.arm.rows[gap] for gap in own.gaps())
        parts = [each[:, rows] for each, rows in zip(versions, gaps, strict=False)]
        values.append(np.hstack([np.empty((count, 0)), *parts]).tolist())
    imputations = _core.supplied(core_arms(dataset), values, count)
    return Completed(dataset, imputations, imputations, dataset.warnings)


def complete(dataset: Dataset, plan: Plan, threads: int | None) -> Completed:
    """Runs the chains of each arm that has anything to impute."""
    if (died := dataset.follow_up.died()) is None:
        imputations = chains = run_chains(dataset, plan, threads)
        found = list(cautions(chains, dataset, plan))
    else:
        imputations, chains, found = impute_with_deaths(dataset, died, plan, threads)
    return Completed(dataset, imputations, chains, (*dataset.warnings, *found))


def _own_terms(dataset: Dataset, arm: Arm, outcome: str) -> _core.OwnTerms:
    def of_arm(values: Floats | None) -> Floats:
        return np.empty(0) if values is None else arm.of(values)

    known = dataset.known_cost if outcome == "cost" else None
    return _core.OwnTerms([of_arm(term.own) for term in dataset.terms[outcome]], of_arm(known))
