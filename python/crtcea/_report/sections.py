"""What the page holds, in order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from crtcea import plots
from crtcea._imputation.impute import Imputed
from crtcea._report.findings import Findings
from crtcea._report.results import curve_thresholds, tipping_sentence
from crtcea._results.formatting import level
from crtcea._results.tables import Table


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
        yield Picture(partial(plots.missingness, found.trial), caption)
    if "auxiliaries" in found.tables:
        yield "The next table is only a screen. The methods say which variables were used."
        yield found.tables["auxiliaries"]


def _results(found: Findings) -> Iterator[Block]:
    result, curve = found.result, curve_thresholds(found.thresholds)
    yield from result.notes
    yield from _tables(found, "means", "increments", "net-benefit")
    yield _picture(
        found,
        f"Net benefit per person by threshold, with its {level(result.plan.confidence)}. Above "
        "zero, the treatment is cost-effective.",
        plots.net_benefit,
        result,
        curve,
    )
    yield _picture(
        found,
        "The cost-effectiveness plane, with joint regions for the two increments. Below the "
        "threshold's dotted line, the treatment is cost-effective.",
        plots.plane,
        result,
        found.threshold,
    )
    caption = "The acceptability curve: the probability that net benefit is positive."
    yield _picture(found, caption, plots.acceptability, result, curve)
    caption = "What it would be worth, per person, to know the true increments before deciding."
    yield _picture(found, caption, plots.evpi, result, curve)


def _comparison(found: Findings) -> Iterator[Block]:
    yield f"The main analysis is approach {found.approach}, with the {found.model} model."
    yield found.tables["comparison"]
    caption = f"Net benefit and its {level(found.plan.confidence)}, by approach and model."
    yield _picture(found, caption, plots.forest, found.comparison)

    multilevel = found.approach if found.approach.startswith("ML") else "ML-C"
    single = found.approach if found.approach.startswith("SL") else "SL"
    names = {multilevel: f"Multilevel ({multilevel})", single: f"Single-level ({single})"}
    results = {name: found.grid.results.get((x, found.model)) for x, name in names.items()}
    if all(results.values()):
        caption = "Net benefit after multilevel imputation, and after imputing without clusters."
        yield _picture(
            found, caption, plots.net_benefit, results, curve_thresholds(found.thresholds)
        )
    sources = {name: found.grid.sources.get(x) for x, name in names.items()}
    imputations = {name: each for name, each in sources.items() if isinstance(each, Imputed)}
    if len(imputations) == 2 and "cost" in found.incomplete:
        yield Picture(
            partial(plots.imputed_costs, imputations, currency=found.units.currency),
            "Imputed costs in the clusters with the most missing. A box holds the middle half of "
            "the imputed values, and its whiskers the middle 90%. Dots are their mean in each of "
            "the first imputations.",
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
        caption = f"{tipping_sentence(tip)} The band is the {level(found.plan.confidence)}."
        yield _picture(found, caption, plots.tipping_point, tip)


def _diagnostics(found: Findings) -> Iterator[Block]:
    if found.imputed:
        yield from _tables(found, "chains", "precision")
        caption = "The parameters that mixed most slowly, with a colour for each chain."
        yield Picture(partial(plots.traces, found.imputed), caption)
        yield _picture(
            found,
            "Observed and imputed outcomes. They may differ if data are missing at random, but a "
            "different shape suggests a poor imputation model.",
            plots.observed_imputed,
            found.imputed,
        )
    link, currency = found.result.plan.link, found.units.currency
    yield Picture(
        partial(plots.cost_fit, found.trial, link=link, currency=currency),
        "The costs of complete cases, and the distribution that each cost model fits to them "
        "without adjustment.",
    )
