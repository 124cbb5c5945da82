"""What the report holds, in the order of a published within-trial evaluation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from crtcea._exploration.compare import BAYES, ESTIMANDS, SUPPLIED
from crtcea._inference.result import shared_notes
from crtcea._presentation.figures import analyses, data, decision, imputations
from crtcea._presentation.formatting import percent
from crtcea._presentation.report import scope
from crtcea._presentation.report.findings import Findings
from crtcea._presentation.report.methods import methods
from crtcea._presentation.results import curve_thresholds, quadrant_shares
from crtcea._presentation.table import Table
from crtcea._words import and_list, level

#: Enough to show the cloud's shape, and few enough to keep the page small.
_DRAWS_SHOWN = 1000


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], Figure]
    caption: str


class Subheading(str):
    """A heading within a section."""


#: A plain string is a paragraph.
Block = str | Table | Picture


def body(found: Findings) -> dict[str, tuple[str, list[Block]]]:
    """After the summary. By the name that `Findings.remarks` uses: the heading and its blocks."""
    return {
        "background": ("Background", _own(found, "background")),
        "methods": ("Methods", list(_methods(found))),
        "data": ("Participants and missing data", list(_participants(found))),
        "costs": ("Resource use and costs", _tables(found, "unit-costs", "resource-use", "costs")),
        "utilities": ("Utilities", _tables(found, "utilities")),
        "results": ("Cost-effectiveness", list(_results(found))),
        "uncertainty": ("Uncertainty", list(_uncertainty(found))),
        "sensitivity": ("Data missing not at random", list(_tipping(found))),
        "discussion": ("Discussion", _own(found, "discussion")),
        "declarations": ("Funding and competing interests", _own(found, "funding", "conflicts")),
    }


def appendices(found: Findings) -> dict[str, tuple[str, list[Block]]]:
    return {
        "value": ("Net benefit and the value of information", list(_by_threshold(found))),
        "screening": ("The observed outcomes, and what predicts a gap", list(_screening(found))),
        "comparison": ("Other approaches, and the paper's models", list(_comparison(found))),
        "departures": ("Standard departures from missing at random", _tables(found, "scenarios")),
        "diagnostics": ("Diagnostics", list(_diagnostics(found))),
    }


def _own(found: Findings, *keys: str) -> list[Block]:
    """The user's paragraphs."""
    return [text for key in keys for text in found.statement.text.get(key, ())]


def _tables(found: Findings, *names: str) -> list[Block]:
    return [found.tables[name] for name in names if name in found.tables]


def _picture(
    found: Findings, caption: str, plot: Callable[..., Figure], *given: Any, **options: Any
) -> Picture:
    units = {"currency": found.units.currency, "effect_unit": found.units.effect}
    return Picture(partial(plot, *given, **units, **options), caption)


def _under(heading: str, blocks: Iterable[Block]) -> list[Block]:
    kept = [block for block in blocks if block]
    return [Subheading(heading), *kept] if kept else []


def _methods(found: Findings) -> Iterator[Block]:
    outcomes, missing, estimator, inference = methods(found.analysis, found.result)[:4]
    about = _own(found, "analysis_plan", "population", "setting", "comparators", "engagement")
    yield from _under("The trial", [scope.design(found), *about])
    costs = " ".join(scope.costing(found)), *_own(found, "costs")
    effects = " ".join(scope.valuing(found)), *_own(found, "outcomes")
    yield from _under("Costs and outcomes", [outcomes, *costs, *effects])
    yield from _under("Missing data", [missing])
    yield from _under("Analysis", [estimator, inference])
    further = [*scope.further_analyses(found), *_own(found, "distribution")]
    yield from _under("Subgroups and sensitivity analyses", further)


def _participants(found: Findings) -> Iterator[Block]:
    yield from _tables(found, "arms", "balance", "missing")
    if found.incomplete and any(arm.is_clustered for arm in found.analysis.records.arms):
        caption = "Missing outcomes by cluster. Each bar is one cluster."
        yield Picture(partial(data.missingness, found.trial), caption)


def _results(found: Findings) -> Iterator[Block]:
    yield from _tables(found, "means", "analyses", "pairs", "frontier", "further-outcomes")
    for table in found.subgroups:
        interval = level(found.plan.confidence)
        caption = f"Net benefit and its {interval}, by {table.attrs['label']}."
        yield _picture(found, caption, analyses.forest, table)
    yield from (f"Note: {note}" for note in shared_notes(found.result))


def _uncertainty(found: Findings) -> Iterator[Block]:
    result, curve = found.result, curve_thresholds(found.thresholds)
    caption = (
        f"The cost-effectiveness plane, with {_DRAWS_SHOWN:,} draws of the increments. Below the "
        "threshold's dotted line, the treatment is cost-effective."
    )
    chance = "each arm's chance of having the highest net benefit"
    if len(result.arms) == 2:
        shares = quadrant_shares(result, found.threshold).items()
        caption += f" It is {and_list(f'{x} with probability {percent(p)}' for x, p in shares)}."
        chance = "the probability that net benefit is positive"
    yield _picture(found, caption, decision.plane, result, found.threshold, draws=_DRAWS_SHOWN)
    caption = f"The acceptability curve: {chance}. Dotted lines mark the thresholds."
    yield _picture(found, caption, decision.acceptability, result, curve, marked=found.thresholds)
    yield from _tables(found, "net-benefit", "best")


def _by_threshold(found: Findings) -> Iterator[Block]:
    result, curve = found.result, curve_thresholds(found.thresholds)
    caption = (
        f"Net benefit per person by threshold, with its {level(result.plan.confidence)}. Above "
        "zero, the treatment is cost-effective."
    )
    yield _picture(found, caption, decision.net_benefit, result, curve)
    caption = "What it would be worth, per person, to know the true increments before deciding."
    yield _picture(found, caption, decision.evpi, result, curve)


def _tipping(found: Findings) -> Iterator[Block]:
    if found.tips:
        yield (
            "The data cannot show whether people with missing values resemble those without. These "
            "analyses change the imputed values of one arm, and leave the observed ones alone."
        )
    yield from _tables(found, "tipping-points")
    for outcome in dict.fromkeys(tip.outcome for tip in found.tips):
        caption = (
            f"Net benefit as each arm's imputed {outcome}s are scaled. The bands are "
            f"{level(found.plan.confidence)}s."
        )
        tips = [tip for tip in found.tips if tip.outcome == outcome]
        yield _picture(found, caption, analyses.tipping_points, tips)


def _screening(found: Findings) -> Iterator[Block]:
    yield from _tables(found, "outcomes", *["patterns"] * bool(found.incomplete))
    if "auxiliaries" in found.tables:
        yield "The next table is only a screen. The methods say which variables were used."
        yield found.tables["auxiliaries"]


def _comparison(found: Findings) -> Iterator[Block]:
    result, curve = found.result, curve_thresholds(found.thresholds)
    yield (
        "The paper is that of Díaz-Ordaz, Kenward and Grieve, on missing values in "
        "cost-effectiveness analyses of cluster randomised trials."
    )
    yield from methods(found.analysis, result)[4:]
    yield from _tables(found, "increments")
    model = f"mean over {found.model}s" if found.model in ESTIMANDS else f"{found.model} model"
    model = "Bayesian model" if found.model == BAYES else model
    yield f"The main analysis is approach {found.approach}, with the {model}."
    yield found.tables["comparison"]
    caption = f"Net benefit and its {level(found.plan.confidence)}, by approach and model."
    yield _picture(found, caption, analyses.forest, found.comparison)

    multilevel = found.approach if found.approach.startswith("ML") else "ML-C"
    single = found.approach if found.approach.startswith("SL") else "SL"
    names = {multilevel: f"Multilevel ({multilevel})", single: f"Single-level ({single})"}
    results = {name: found.grid.results.get((x, found.model)) for x, name in names.items()}
    if all(results.values()):
        caption = "Net benefit after multilevel imputation, and after imputing without clusters."
        yield _picture(found, caption, decision.net_benefit, results, curve)
    made = {name: found.grid.analyses.get(x) for x, name in names.items()}
    imputed = {name: x.imputed for name, x in made.items() if x and x.imputed}
    if len(imputed) == 2 and "cost" in found.incomplete and not found.analysis.records.unclustered:
        yield Picture(
            partial(imputations.imputed_costs, imputed, currency=found.units.currency),
            "Imputed costs in the clusters with the most missing. A box holds the middle half of "
            "the imputed values, and its whiskers the middle 90%. Dots are their mean in each of "
            "the first imputations. To hide each person's cost, a value is drawn as the mean of "
            "the five or more observed costs that are nearest to it.",
        )
    yield from _tables(found, "comparison-control", "comparison-treatment")


def _diagnostics(found: Findings) -> Iterator[Block]:
    if found.imputed:
        if found.approach == SUPPLIED:
            yield found.tables["precision"]
        else:
            yield from _tables(found, "chains", "precision")
            caption = "The parameters that mixed most slowly, with a colour for each chain."
            yield Picture(partial(imputations.traces, found.imputed), caption)
        yield _picture(
            found,
            "Observed and imputed outcomes. They may differ if data are missing at random, but a "
            "different shape suggests a poor imputation model. Sparse bars are merged.",
            imputations.observed_imputed,
            found.imputed,
        )
    link, currency = (found.result.model or found.result).plan.link, found.units.currency
    yield Picture(
        partial(data.cost_fit, found.trial, link=link, currency=currency),
        "The costs of complete cases, and the distribution that each cost model fits to them "
        "without adjustment. Sparse bars are merged, so that each holds five people or more.",
    )
