"""From what was measured, or imputed, to each person's cost and effect."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from crtcea._arrays import Floats, Mask
from crtcea._spec.departure import Departure
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.spec import Spec
from crtcea._trial.collected import refuse_negative
from crtcea._trial.costing import Costing, costing_of
from crtcea._trial.design import Design
from crtcea._trial.intervention import intervention_costs
from crtcea._trial.people import People
from crtcea._trial.slips import doubtful_counts
from crtcea._trial.terms import Term, total


@dataclass(frozen=True, eq=False)
class Valuation:
    """An outcome is a weighted sum of columns. Prices, discounting, the perspective, own visit
    times and deaths change only the weights, so other valuations can reuse the same imputations."""

    #: By outcome, its columns with their weights.
    terms: Mapping[str, tuple[Term, ...]]
    #: Each person's share of the intervention's cost, if it has any that counts.
    known_cost: Floats | None
    costing: Costing
    #: The yearly rates for cost and for effect.
    discount: tuple[float, float]
    #: Changes to the imputed values.
    departures: tuple[Departure, ...] = ()
    #: On the counts, and on the columns that hold the intervention's costs.
    warnings: tuple[str, ...] = ()
    #: The columns of the intervention's cost that are imputed. No departure changes them.
    spending: tuple[str, ...] = ()

    def total(self, outcome: str, values: Mapping[str, Floats]) -> Floats:
        """Each person's "cost" or "effect"; NaN if any part that counts is missing."""
        found = total(self.terms[outcome], values)
        return found if outcome == "effect" or self.known_cost is None else found + self.known_cost

    def visits(self, outcome: str) -> list[list[Term]]:
        """The terms that count after time 0, visit by visit, but for the intervention's."""
        found: dict[object, list[Term]] = {}
        for term in self.terms[outcome]:
            if term.weight and not term.baseline and term.column not in self.spending:
                found.setdefault(term.visit, []).append(term)
        return list(found.values())

    def of_costs(self, terms: Collection[Term], known_cost: Floats | None) -> "Valuation":
        """With only this part of the cost."""
        costs = tuple(term if term in terms else term.scaled(0) for term in self.terms["cost"])
        return replace(self, terms={**self.terms, "cost": costs}, known_cost=known_cost)

    def keeping(self, members: Mask) -> "Valuation":
        """Each of them keeps their share of the intervention's cost."""
        terms = {x: tuple(term.keeping(members) for term in own) for x, own in self.terms.items()}
        known = None if self.known_cost is None else self.known_cost[members]
        return replace(self, terms=terms, known_cost=known)


def valuation_for(spec: Spec, people: People, design: Design) -> Valuation:
    costing, warnings = costing_of(spec, people.resources, list(people.items), design), list[str]()
    for column in costing.prices:
        refuse_negative(people.frame[column], people.values[column])
    cost_rate, effect_rate = ((spec.discount or {}).get(outcome, 0.0) for outcome in OUTCOMES)
    terms = {
        "cost": tuple(map(costing.priced, people.follow_up.cost_terms(cost_rate))),
        "effect": people.follow_up.effect_terms(effect_rate),
    }
    known = intervention_costs(costing, people, design, people.reader(warnings))
    warnings += doubtful_counts(people, costing)
    for departure in spec.departures:
        design.places(departure.arm, "The departure")
        if departure.reference is not None:
            design.place(departure.reference, "The reference")
    spending = tuple(people.resources.spending)
    new = tuple(text for text in warnings if text not in people.warnings)
    return Valuation(
        terms, known, costing, (cost_rate, effect_rate), spec.departures, new, spending
    )
