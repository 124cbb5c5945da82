"""What the report holds, in the order of a published within-trial evaluation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from crtcea._exploration.compare import BAYES, ESTIMANDS, approach_of, model_of
from crtcea._inference.result import shared_notes
from crtcea._presentation.figures import analyses, data, decision, imputations
from crtcea._presentation.formatting import percent
from crtcea._presentation.report import scope
from crtcea._presentation.report.exhibits import Exhibits
from crtcea._presentation.report.methods import methods
from crtcea._presentation.results import curve_thresholds, quadrant_shares
from crtcea._presentation.table import Table
from crtcea._trial.trial import design_of, people_of
from crtcea._words import and_list, level

#: Enough to show the cloud's shape, and few enough to keep the page small.
_DRAWS_SHOWN = 1000


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], Figure]
    caption: str


@dataclass(frozen=True)
class Subheading:
    text: str


#: A plain string is a paragraph.
Block = str | Subheading | Table | Picture


def body(made: Exhibits) -> dict[str, tuple[str, list[Block]]]:
    """After the summary. By the name that `Exhibits.remarks` uses: the heading and its blocks."""
    return {
        "background": ("Background", _own(made, "background")),
        "methods": ("Methods", list(_methods(made))),
        "data": ("Participants and missing data", list(_participants(made))),
        "costs": ("Resource use and costs", _tables(made, "unit-costs", "resource-use", "costs")),
        "utilities": (
            "Scores" if made.units.lower_is_better else "Utilities",
            _tables(made, "utilities"),
        ),
        "results": ("Cost-effectiveness", list(_results(made))),
        "uncertainty": ("Uncertainty", list(_uncertainty(made))),
        "sensitivity": ("Data missing not at random", list(_tipping(made))),
        "discussion": ("Discussion", _own(made, "discussion")),
        "declarations": ("Funding and competing interests", _own(made, "funding", "conflicts")),
    }


def appendices(made: Exhibits) -> dict[str, tuple[str, list[Block]]]:
    return {
        "value": ("Net benefit and the value of information", list(_by_threshold(made))),
        "screening": ("The observed outcomes, and what predicts a gap", list(_screening(made))),
        "comparison": ("Other approaches, and the paper's models", list(_comparison(made))),
        "departures": ("Standard departures from missing at random", _tables(made, "scenarios")),
        "diagnostics": ("Diagnostics", list(_diagnostics(made))),
    }


def _own(made: Exhibits, *keys: str) -> list[Block]:
    """The user's paragraphs."""
    return [text for key in keys for text in made.spec.paragraphs.get(key, ())]


def _tables(made: Exhibits, *names: str) -> list[Block]:
    return [made.tables[name] for name in names if name in made.tables]


def _picture(
    made: Exhibits, caption: str, plot: Callable[..., Figure], *given: Any, **options: Any
) -> Picture:
    units = {"currency": made.units.currency, "effect_unit": made.units.effect}
    return Picture(partial(plot, *given, **units, **options), caption)


def _under(heading: str, blocks: Iterable[Block]) -> list[Block]:
    kept = [block for block in blocks if block]
    return [Subheading(heading), *kept] if kept else []


def _methods(made: Exhibits) -> Iterator[Block]:
    outcomes, missing, estimator, inference = methods(made.found.base, made.result)[:4]
    about = _own(made, "analysis_plan", "population", "setting", "comparators", "engagement")
    yield from _under("The trial", [scope.design(made), *about])
    costs = " ".join(scope.costing(made)), *_own(made, "costs")
    effects = " ".join(scope.valuing(made)), *_own(made, "outcomes")
    yield from _under("Costs and outcomes", [outcomes, *costs, *effects])
    yield from _under("Missing data", [missing])
    yield from _under("Analysis", [estimator, inference])
    further = [*scope.further_analyses(made), *_own(made, "distribution")]
    yield from _under("Subgroups and sensitivity analyses", further)


def _participants(made: Exhibits) -> Iterator[Block]:
    if design_of(made.trial).period:
        caption = "The design. Each row is a cluster, and each cell shows its arm in one period."
        yield Picture(partial(data.periods, made.trial), caption)
    yield from _tables(made, "arms", "balance", "records", "missing")
    if made.found.incomplete and design_of(made.trial).is_clustered:
        caption = "Missing outcomes by cluster. Each bar is one cluster."
        yield Picture(partial(data.missingness, made.trial), caption)


def _results(made: Exhibits) -> Iterator[Block]:
    yield from _tables(made, "means", "analyses", "pairs", "frontier", "further-outcomes")
    yield from _tables(made, "variation")
    for table in (*made.subgroups, *([] if made.variation is None else [made.variation])):
        interval = level(made.plan.confidence)
        caption = f"Net benefit and its {interval}, by {table.attrs['label']}."
        yield _picture(made, caption, analyses.forest, table)
    tabulated = set(map(str, people_of(made.trial).accounts))
    yield from (f"Note: {note}" for note in shared_notes(made.result) if note not in tabulated)


def _uncertainty(made: Exhibits) -> Iterator[Block]:
    result, curve = made.result, curve_thresholds(made.found.thresholds)
    caption = (
        f"The cost-effectiveness plane, with {_DRAWS_SHOWN:,} draws of the increments. Below the "
        "threshold's dotted line, the treatment is cost-effective."
    )
    chance = "each arm's chance of having the highest net benefit"
    if len(result.arms) == 2:
        shares = quadrant_shares(result, made.threshold).items()
        caption += f" It is {and_list(f'{x} with probability {percent(p)}' for x, p in shares)}."
        chance = "the probability that net benefit is positive"
    yield _picture(made, caption, decision.plane, result, made.threshold, draws=_DRAWS_SHOWN)
    caption = f"The acceptability curve: {chance}. Dotted lines mark the thresholds."
    yield _picture(
        made, caption, decision.acceptability, result, curve, marked=made.found.thresholds
    )
    yield from _tables(made, "net-benefit", "best")


def _by_threshold(made: Exhibits) -> Iterator[Block]:
    result, curve = made.result, curve_thresholds(made.found.thresholds)
    caption = (
        f"Net benefit per person by threshold, with its {level(result.plan.confidence)}. Above "
        "zero, the treatment is cost-effective."
    )
    yield _picture(made, caption, decision.net_benefit, result, curve)
    caption = "What it would be worth, per person, to know the true increments before deciding."
    yield _picture(made, caption, decision.evpi, result, curve)


def _tipping(made: Exhibits) -> Iterator[Block]:
    if made.tips:
        yield (
            "The data cannot show whether people with missing values resemble those without. These "
            "analyses change the imputed values of one arm, and leave the observed ones alone."
        )
    yield from _tables(made, "tipping-points")
    for outcome in dict.fromkeys(tip.outcome for tip in made.tips):
        caption = (
            f"Net benefit as each arm's imputed {outcome}s are scaled. The bands are "
            f"{level(made.plan.confidence)}s."
        )
        tips = [tip for tip in made.tips if tip.outcome == outcome]
        yield _picture(made, caption, analyses.tipping_points, tips)


def _screening(made: Exhibits) -> Iterator[Block]:
    yield from _tables(made, "outcomes")
    if made.found.incomplete:
        yield from _tables(made, "patterns")
    if "auxiliaries" in made.tables:
        yield "The next table is only a screen. The methods say which variables were used."
        yield made.tables["auxiliaries"]


def _comparison(made: Exhibits) -> Iterator[Block]:
    result, curve = made.result, curve_thresholds(made.found.thresholds)
    yield (
        "The paper is that of Díaz-Ordaz, Kenward and Grieve, on missing values in "
        "cost-effectiveness analyses of cluster randomised trials."
    )
    yield from methods(made.found.base, result)[4:]
    yield from _tables(made, "increments")
    approach, own = approach_of(made.plan), model_of(made.plan)
    model = f"mean over {own}s" if own in ESTIMANDS else f"{own} model"
    model = "Bayesian model" if own == BAYES else model
    yield f"The main analysis is approach {approach}, with the {model}."
    if made.found.grid.value is None:
        return
    grid, frame = made.found.grid.value
    yield made.tables["comparison"]
    caption = f"Net benefit and its {level(made.plan.confidence)}, by approach and model."
    yield _picture(made, caption, analyses.forest, frame)

    multilevel = approach if approach.startswith("ML") else "ML-C"
    single = approach if approach.startswith("SL") else "SL"
    names = {multilevel: f"Multilevel ({multilevel})", single: f"Single-level ({single})"}
    results = {name: grid.results.get((x, own)) for x, name in names.items()}
    if all(results.values()):
        caption = "Net benefit after multilevel imputation, and after imputing without clusters."
        yield _picture(made, caption, decision.net_benefit, results, curve)
    ran = {name: grid.analyses.get(x) for x, name in names.items()}
    imputed = {name: x.imputed for name, x in ran.items() if x and x.imputed}
    all_clustered = not design_of(made.trial).unclustered
    if len(imputed) == 2 and "cost" in made.found.incomplete and all_clustered:
        yield Picture(
            partial(imputations.imputed_costs, imputed, currency=made.units.currency),
            "Imputed costs in the clusters with the most missing. A box holds the middle half of "
            "the imputed values, and its whiskers the middle 90%. Dots are their mean in each of "
            "the first imputations. To hide each person's cost, a value is drawn as the mean of "
            "the five or more observed costs that are nearest to it.",
        )
    yield from _tables(made, "comparison-control", "comparison-treatment")


def _diagnostics(made: Exhibits) -> Iterator[Block]:
    if made.found.imputed:
        if not made.found.imputed.diagnostics.chains.any():
            yield from _tables(made, "precision")
        else:
            yield from _tables(made, "chains", "precision")
            caption = "The parameters that mixed most slowly, with a colour for each chain."
            yield Picture(partial(imputations.traces, made.found.imputed), caption)
        caption = (
            "Observed and imputed outcomes. They may differ if data are missing at random, but a "
            "different shape suggests a poor imputation model. Sparse bars are merged."
        )
        yield _picture(made, caption, imputations.observed_imputed, made.found.imputed)
    if fits := made.take(made.found.cost_fits, "diagnostics"):
        yield Picture(
            partial(data.cost_curves, made.trial, fits, made.units),
            "The costs of complete cases, and the distribution that each cost model fits to them "
            "without adjustment. Sparse bars are merged, so that each holds five people or more.",
        )
