"""What an estimator is given."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from crtcea import _core
from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError
from crtcea._imputation.completed import Completed
from crtcea._imputation.reference import Change, departed
from crtcea._spec.outcomes import OUTCOMES
from crtcea._trial.dataset import Dataset
from crtcea._trial.terms import Term
from crtcea._trial.valuation import Valuation


@dataclass(frozen=True, eq=False)
class Valued:
    """Completed data sets, with the valuation that makes their costs and effects."""

    completed: Completed
    valuation: Valuation
    #: By outcome, the columns that it is adjusted for.
    covariates: Mapping[str, list[str]]
    #: The category whose levels are to have means of their own, if any is.
    subgroups: str | None = None
    #: Whether the model of cost takes its skewed covariates on a logarithmic scale.
    tame: bool = False
    #: If `valuation` gives a part of the cost, the whole that it is part of.
    whole: Valuation | None = None
    #: For the draws of reference-based imputation.
    seed: int = 0

    def __post_init__(self) -> None:
        for name in chain(*self.covariates.values()):
            if not all(own.places(name) for own in self.dataset.variables):
                raise InputError(
                    f"These imputations were made without {name!r}, and adjusting for it would "
                    "then be biased. Give the same adjust to impute."
                )

    @property
    def dataset(self) -> Dataset:
        return self.completed.dataset

    @cached_property
    def changes(self) -> list[Change]:
        """The departures that tell people apart, which are made here. The core makes the rest."""
        departures = (x for x in self.valuation.departures if x.rule or x.where)
        return [Change(each, self.dataset, self.valuation) for each in departures]

    @cached_property
    def _imputations(self) -> _core.Imputations:
        if changes := [each for each in self.changes if each.gaps]:
            return departed(self.completed, changes, self.covariates, self.seed)
        return self.completed.imputations

    @cached_property
    def awaited(self) -> dict[str, _core.ModelFits]:
        """By link, any fits of the model that will be wanted. They are made while the means are
        found, so that each imputation is read once."""
        return {}

    def for_core(self) -> _core.Completed:
        dataset, first, terms = self.dataset, self.dataset.variables[0], self.valuation.terms
        cost, effect = ([self._term(term, term.weight) for term in terms[x]] for x in OUTCOMES)
        departures = [
            _core.VisitDeparture(
                arm, [self._term(term, term.price or 1) for term in visit], each.scale, each.shift
            )
            for each in self.valuation.departures
            if not (each.rule or each.where)
            for arm in dataset.design.places(each.arm, "The departure")
            for visit in self.valuation.visits(each.outcome)
        ]
        known = self.valuation.known_cost
        return _core.Completed(
            self._imputations,
            cost,
            effect,
            self.covariate_places("cost"),
            self.covariate_places("effect"),
            self.valuation.discount,
            departures,
            [values[dataset.unanalysed] for column in first.columns for values in column.arrays],
            [] if known is None else [arm.of(known) for arm in dataset.arms],
            first.places(self.subgroups) if self.subgroups else [],
            self.tame,
            dataset.people.follow_up.cut or np.inf,
        )

    def _term(self, term: Term, weight: float) -> _core.Term:
        return _core.Term(self.dataset.variables[0].places(term.column)[0], weight)

    def versions(self, index: int) -> int:
        """How many different versions there are of an arm's outcomes."""
        is_incomplete = self.dataset.is_incomplete(index, [*chain(*self.dataset.outcomes.values())])
        return self.completed.imputations.size if is_incomplete else 1

    def totals(self, index: int) -> Iterator[Floats]:
        """Each of those versions, as people × (cost, effect)."""
        core = self.for_core()
        return (np.column_stack(core.totals(index, k)) for k in range(self.versions(index)))

    def observed(self, outcome: str) -> Floats:
        """Each person's cost or effect before any imputation, or NaN."""
        values = {column.name: column.arrays[0] for column in self.dataset.variables[0].columns}
        return self.valuation.total(outcome, values)

    def covariate_places(self, outcome: str) -> list[int]:
        """Where an outcome's covariates are among any arm's variables."""
        first = self.dataset.variables[0]
        return [j for name in self.covariates[outcome] for j in first.places(name)]

    def covariate_names(self, outcome: str) -> list[str]:
        """One for each of `covariate_places`."""
        names = self.dataset.variables[0].array_names
        return [names[j] for j in self.covariate_places(outcome)]

    def follows_reference(self) -> bool:
        """Whether one arm's imputed values depend on another's."""
        return any(each.departure.rule and each.gaps for each in self.changes)

    def shares_covariates(self) -> bool:
        """Whether an imputed value moves the means of several arms. A covariate's does, and so
        does an outcome's if others follow its arm."""
        if self.follows_reference():
            return True
        names = list(chain(*self.covariates.values()))
        return any(self.dataset.is_incomplete(index, names) for index in self.dataset.order)

    def subgroup_members(self) -> list[Mask]:
        """Who is known to be in each level of `subgroups`; or everyone, if there are none."""
        everyone = [np.ones(len(self.dataset.design.arm), dtype=bool)]
        columns = self.dataset.variables[0].columns
        return next((each.members() for each in columns if each.name == self.subgroups), everyone)

    def has_known_costs(self, index: int) -> bool:
        """Whether an arm has no cost that counts, but for any of the intervention."""
        own = self.dataset.variables[index]
        pairs = zip(self.valuation.terms["cost"], own.columns, strict=False)
        return not any((abs(t.weight * own.arm.of(x.arrays[0])) > 0).any() for t, x in pairs)

    def has_zero_costs(self) -> bool:
        """Whether anybody's total cost is zero in any version."""
        parts = self.dataset.variables[0].columns[: len(self.dataset.outcomes["cost"])]
        return any((column.arrays[0] == 0).any() for column in parts) and any(
            (pairs[:, 0] == 0).any() for index in self.dataset.order for pairs in self.totals(index)
        )
