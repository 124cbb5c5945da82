"""The analyses beside the base case, in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from crtcea._estimators import estimator_for
from crtcea._estimators.telling import Telling
from crtcea._exploration.findings import MODEL
from crtcea._plan import Plan, imputes, runs_model
from crtcea._presentation.report.changes import changes
from crtcea._presentation.report.methods import intervals
from crtcea._spec.outcomes import Utilities
from crtcea._trial.evaluation import scenario_spec
from crtcea._words import and_list

#: By the name of its row, how the base case is repeated.
_REPEATS = {
    "Unadjusted": "without adjustment",
    "Complete cases": "on the complete cases, who are the people with both a cost and an effect",
    "Without the earlier evidence": "without the earlier evidence",
    "Maximum likelihood": "by maximum likelihood",
    "Mean over participants": "as a mean over participants, with robust standard errors",
    "Fixed sites": "with intervals for these sites alone",
    "Random sites": "with intervals for other sites like these",
    MODEL: "with the bivariate random-effects model (Díaz-Ordaz, Kenward and Grieve)",
}


@dataclass(frozen=True)
class Further:
    """The analyses that gave a result, or that are planned."""

    #: The rows of `other_methods`.
    methods: Sequence[str]
    #: By scenario, its resolved plan.
    scenarios: Mapping[str, Plan]
    subgroups: Sequence[str]
    outcomes: Sequence[str]
    #: Whether there is a table by site or by time.
    varies: bool
    #: Whether anybody lacks an outcome.
    incomplete: bool
    #: Whether there are imputed outcomes, with their tipping points and standard departures.
    departs: bool
    #: Whether jump to reference is among those.
    jumps: bool


def further_analyses(t: Telling, plan: Plan, done: Further) -> Iterator[str]:
    """Paragraphs. `plan` is the base case's, resolved."""
    if done.methods:
        ways = [_REPEATS[name] for name in done.methods]
        listed = f"{'; '.join(ways[:-1])}; and {ways[-1]}" if ways[1:] else ways[0]
        yield f"The base case {t.was} repeated {listed}."
    for name, own in done.scenarios.items():
        yield f"{name}. {' '.join(_scenario(t, name, plan, own, done.incomplete))}"
    for name in done.outcomes:
        yield " ".join(_outcome(t, name))
    if done.subgroups:
        yield " ".join(_subgroups(t, plan, done))
    if done.varies and t.spec.site:
        yield (
            f"Whether the increments differ between sites {t.was} tested by an F test, with each "
            "arm's variance pooled over the sites."
        )
    elif done.varies:
        yield (
            f"The model {t.was} fitted again with an effect for each time since crossing, and also "
            "without its random intercept, which compares clusters only within each period."
        )
    if done.departs:
        worse = "higher" if t.spec.lower_is_better else "lower"
        jump = (
            f" In a further analysis, people who {t.given('dropped', 'drop')} out of a treatment "
            f"{t.were} taken to follow the control from then on, by jump to reference (Carpenter "
            "et al. 2013)."
        )
        yield (
            f"To test the assumption of missing at random, imputed effects {t.were} made 10% "
            f"{worse} and imputed costs 10% higher, in all arms and in each alone. Each arm's "
            f"imputed values {t.were} multiplied in turn by factors from 0.5 to 1.5, to look for "
            f"one that changes the decision.{jump * done.jumps}"
        )


def _scenario(t: Telling, name: str, base: Plan, plan: Plan, pooled: bool) -> Iterator[str]:
    other = scenario_spec(t.spec, t.spec.scenarios[name])[0]
    if clauses := list(changes(t, other)):
        yield f"This scenario {and_list(clauses)}."

    def analysis(told: Telling, own: Plan) -> list[str]:
        is_pooled = pooled and imputes(own) and imputes(plan)
        return [*estimator_for(own).methods(told, own), *intervals(told, own, is_pooled)]

    known = analysis(replace(t, valued=None), base)
    new = [x for x in analysis(Telling(other, t.trial), plan) if x not in known]
    yield from new
    if not (clauses or new):
        yield f"This scenario {t.had} the same methods as the base case."


def _outcome(t: Telling, name: str) -> Iterator[str]:
    outcome = t.spec.outcomes[name]
    is_area = isinstance(outcome.effect, Utilities)
    source = t.columns(list(outcome.effect) if is_area else outcome.effect)
    yield (
        f"{name}. This further outcome {t.was} {'the area under' if is_area else 'taken from'} "
        f"{source}, and {t.was} set against the same costs by the methods of the base case."
    )
    adjusted = f"adjusted for {t.columns(outcome.adjust)}" if outcome.adjust else "unadjusted"
    yield f"It {t.was} {adjusted}{', and a lower value is better' * outcome.lower_is_better}."


def _subgroups(t: Telling, plan: Plan, done: Further) -> Iterator[str]:
    yield f"Subgroups {t.were} defined by {t.columns(list(done.subgroups))}."
    if runs_model(plan) or plan.method == "bootstrap":
        yield f"Their results {t.were} means over participants, with robust standard errors."
    if done.departs and plan.missing != "supplied":
        yield f"The imputation {t.was} repeated with the subgroup in every arm's model."
    shared = ", with a covariance that allows for clusters shared between subgroups"
    yield f"The test of interaction {t.was} Hotelling's{shared * t.is_clustered}."
