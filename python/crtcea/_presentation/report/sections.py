"""What the page holds, in order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from crtcea._exploration.compare import ESTIMANDS, SUPPLIED
from crtcea._presentation.figures import analyses, data, decision, imputations
from crtcea._presentation.report.findings import Findings
from crtcea._presentation.results import curve_thresholds
from crtcea._presentation.sentences import tipping_caption
from crtcea._presentation.table import Table
from crtcea._words import level, shareable


@dataclass(frozen=True)
class Picture:
    draw: Callable[[], Figure]
    caption: str


#: A string is a paragraph.
Block = str | Table | Picture


def sections(found: Findings) -> dict[str, tuple[str, list[Block]]]:
    """By the name that `Findings.remarks` uses: the heading and its blocks."""
    return {
        "data": ("Data", list(_data(found))),
        "results": ("Results", list(_results(found))),
        "comparison": ("Sensitivity to the method", list(_comparison(found))),
        "sensitivity": ("Sensitivity to data missing not at random", list(_sensitivity(found))),
        "diagnostics": ("Diagnostics", list(_diagnostics(found))),
    }


def _tables(found: Findings, *names: str) -> list[Table]:
    return [found.tables[name] for name in names if name in found.tables]


def _picture(found: Findings, caption: str, plot: Callable[..., Figure], *given: Any) -> Picture:
    units = found.units
    return Picture(
        partial(plot, *given, currency=units.currency, effect_unit=units.effect), caption
    )


def _data(found: Findings) -> Iterator[Block]:
    yield from _tables(found, "arms", "outcomes", "balance", "missing")
    if found.incomplete:
        yield found.tables["patterns"]
        caption = "Missing outcomes by cluster. Each bar is one cluster."
        yield Picture(partial(data.missingness, found.trial), caption)
    if "auxiliaries" in found.tables:
        yield "The next table is only a screen. The methods say which variables were used."
        yield found.tables["auxiliaries"]


def _results(found: Findings) -> Iterator[Block]:
    result, curve = found.result, curve_thresholds(found.thresholds)
    yield from map(shareable, result.notes)
    yield from _tables(found, "means", "increments", "net-benefit", "pairs", "frontier", "best")
    yield _picture(
        found,
        f"Net benefit per person by threshold, with its {level(result.plan.confidence)}. Above "
        "zero, the treatment is cost-effective.",
        decision.net_benefit,
        result,
        curve,
    )
    yield _picture(
        found,
        "The cost-effectiveness plane, with joint regions for the two increments. Below the "
        "threshold's dotted line, the treatment is cost-effective.",
        decision.plane,
        result,
        found.threshold,
    )
    caption = "The acceptability curve: the probability that net benefit is positive."
    yield _picture(found, caption, decision.acceptability, result, curve)
    caption = "What it would be worth, per person, to know the true increments before deciding."
    yield _picture(found, caption, decision.evpi, result, curve)


def _comparison(found: Findings) -> Iterator[Block]:
    model = f"mean over {found.model}s" if found.model in ESTIMANDS else f"{found.model} model"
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
        yield _picture(
            found, caption, decision.net_benefit, results, curve_thresholds(found.thresholds)
        )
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


def _sensitivity(found: Findings) -> Iterator[Block]:
    if found.scenarios is not None:
        yield (
            "The data cannot show whether people with missing values resemble those without. Each "
            "scenario changes the imputed values only, and repeats the analysis."
        )
        yield found.tables["scenarios"]
    for tip in found.tips:
        caption = f"{tipping_caption(tip)} The band is the {level(found.plan.confidence)}."
        yield _picture(found, caption, analyses.tipping_point, tip)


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
