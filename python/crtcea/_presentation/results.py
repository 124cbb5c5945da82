"""One result as the tables that a reader meets first, for two arms or for more."""

import itertools
import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from crtcea._arrays import Floats
from crtcea._estimators import estimator_for
from crtcea._estimators.priors import earlier_evidence_sentences
from crtcea._inference.result import (
    Result,
    comparison_of,
    lower_is_better,
    result_row,
    stated_basis,
)
from crtcea._plan import resolved
from crtcea._presentation.comparisons import decision_cells, with_icers
from crtcea._presentation.formatting import (
    direction,
    interval,
    percent,
    rounded,
    significant,
    with_se,
)
from crtcea._presentation.table import (
    Record,
    Table,
    Writer,
    chance,
    key,
    point,
    point_and_se,
    tabulate,
)
from crtcea._presentation.units import Units
from crtcea._spec.outcomes import OUTCOMES
from crtcea._words import amount, level

#: A share of these has a standard error of at most 0.001.
_QUADRANT_DRAWS = 250_000


def curve_thresholds(thresholds: Floats) -> Floats:
    """From zero to beyond the thresholds of interest: to 50,000 for 20,000 and 30,000."""
    reach = 5 / 3 * float(thresholds.max()) or 50_000
    step = 10.0 ** math.floor(math.log10(reach))
    return np.linspace(0, math.ceil(reach / step - 1e-9) * step, 101)


def estimate_cells(heading: str, confidence: float) -> dict[str, Writer]:
    """An estimate, its standard error and its interval."""
    return {
        heading: lambda row: rounded(row["estimate"], row["se"]),
        "SE": lambda row: rounded(row["se"], row["se"]),
        level(confidence): lambda row: interval(row["lower"], row["upper"], row["se"]),
    }


def finest(errors: pd.DataFrame) -> pd.Series:
    """Each column's least standard error. A cost that is known has none."""
    return errors.where(errors > 0).min().fillna(0)


def cluster_count(people: int, clusters: int) -> str:
    return f"{clusters:,}" if clusters < people else "none"


def averages(result: Result) -> str:
    """What the answer averages over, and what the model beside it does."""
    model = (
        "weights clusters nearly equally, whatever their size, and assumes a distribution for costs"
    )
    answer = {
        "participant": "The answer is the mean over participants: every person counts once.",
        "cluster": "The answer is the mean over clusters: each counts once, whatever its size.",
        "model": f"The answer is the mean of the bivariate random-effects model, which {model}.",
    }[resolved(result.plan).estimand]
    if within := (basis := stated_basis(result)) and basis.within:
        sites = "these sites" if result.plan.sites == "fixed" else "sites like these"
        return {
            "sites": "The answer averages the differences within sites, weighted by their "
            f"precision. Its intervals are for {sites}.",
            "periods": "The answer allows for the periods. It averages over the clusters, and over "
            "the times since crossing that the trial saw.",
        }[within]
    if draws := comparison_of(result).estimates.posterior:
        answer += (
            " Estimates are posterior means, each SE is a posterior SD, and the intervals are "
            f"credible intervals. They rest on {len(draws.values):,} draws, with split R-hat at "
            f"most {draws.rhat:.2f} and an effective sample size of at least {draws.ess:,.0f}."
        )
        answer = " ".join([answer, *earlier_evidence_sentences(result.plan)])
    if len(comparison_of(result).estimates.cells) > 2:
        return answer
    if result.participant:
        imputed = ", after multilevel imputation" if result.plan.missing == "joint" else ""
        return f"{answer} The mean over participants counts every person once{imputed}."
    if not result.model:
        return answer
    name = estimator_for(result.model.plan).title(result.model.plan)
    return f"{answer} The bivariate random-effects model ({name}) {model}."


def with_other_mean(result: Result) -> tuple[pd.DataFrame, dict[str, Writer]]:
    """The increments with those of the other kind of mean, and the column that shows the latter."""
    frame = result.increments.rename_axis("increment")
    if (other := result.model or result.participant) is None:
        return frame, {}
    name, heading = (
        ("model", "Bivariate model") if result.model else ("participant", "Participants")
    )
    estimate, se = f"{name}_estimate", f"{name}_se"
    frame[[estimate, se]] = other.increments[["estimate", "se"]]
    return frame, {f"{heading} (SE)": lambda row: with_se(row[estimate], row[se], row["se"])}


def result_tables(result: Result, thresholds: Floats, units: Units) -> list[Table]:
    """The arm means, and then the increments and net benefit, or the choice among more arms."""
    arms, cells = result.arms, comparison_of(result).estimates.cells
    arms.insert(0, "people", [cell.people for cell in cells])
    arms.insert(1, "clusters", [cell.clusters for cell in cells])
    precision = finest(arms[["se_cost", "se_effect"]])
    cost, effect = (point_and_se(f"mean_{x}", f"se_{x}", precision[f"se_{x}"]) for x in OUTCOMES)
    means = {
        "People": key("people", ","),
        "Clusters": lambda row: cluster_count(row["people"], row["clusters"]),
        units.heading("Cost"): cost,
        units.heading("Effect", "effect"): effect,
        "Correlation": key("corr", "z.2f"),
    }
    by_arm = tabulate("means", "Means (SE) by arm", arms, {"Arm": key("arm")}, means)
    if len(cells) > 2:
        return [by_arm, *choice_tables(result, thresholds, units)]
    estimates = estimate_cells("Estimate", result.plan.confidence)
    increments, other = with_other_mean(result)
    df = {} if result.plan.method == "bayes" else {"df": key("df", ",.1f")}
    decisions: dict[str, Writer] = {
        "Probability": chance(),
        "EVPI": lambda row: rounded(row["evpi"], row["se"]) if row["df"] > 1 else "infinite",
    }
    return [
        by_arm,
        tabulate(
            "increments",
            direction(result.control, result.treatment),
            increments,
            {"Increment": lambda r: units.heading(r["increment"].capitalize(), r["increment"])},
            estimates | df | other,
            [averages(result)],
        ),
        tabulate(
            "net-benefit",
            units.heading("Incremental net benefit per person"),
            decision_frame(result, thresholds),
            {"Threshold": lambda row: amount(row["threshold"])},
            estimates | decisions,
            [
                "The probability is that of a positive net benefit. EVPI is the expected value of "
                "perfect information, per person."
            ],
        ),
    ]


def decision_frame(result: Result, thresholds: Floats) -> pd.DataFrame:
    """By threshold, the net benefit or else each of many arms' chance of being best, and EVPI."""
    if len(result.arms) > 2:
        chances = result.probability_best(thresholds).rename_axis(columns=None)
        frame = chances.rename(columns="best: {}".format)
    else:
        frame = result.inb(thresholds)
    return frame.assign(evpi=result.evpi(thresholds)["evpi"].to_numpy())


@lru_cache(maxsize=1)  # A figure and its caption both ask.
def quadrant_shares(result: Result, threshold: float) -> Mapping[str, float]:
    """Of the cost-effectiveness plane, clockwise from the north-east; or, if lower is better,
    anticlockwise from the north-west."""
    draws = result.draws(_QUADRANT_DRAWS, threshold=threshold)
    dearer, better = (draws[list(OUTCOMES)].to_numpy() * comparison_of(result).signs > 0).T
    return {
        "dearer and more effective": float((dearer & better).mean()),
        "cheaper and more effective": float((~dearer & better).mean()),
        "cheaper and less effective": float((~dearer & ~better).mean()),
        "dearer and less effective": float((dearer & ~better).mean()),
    }


def choice_tables(result: Result, thresholds: Floats, units: Units) -> list[Table]:
    return [_pairs(result, thresholds[0], units), _frontier(result), _best(result, thresholds)]


def choice_sentence(result: Result, threshold: float, units: Units) -> str:
    arms, chances = result.arms, result.probability_best([threshold]).iloc[0]
    [(on_cost, on_effect)] = comparison_of(result).net_benefit([threshold])
    best = int((on_effect * arms["mean_effect"] + on_cost * arms["mean_cost"]).argmax())
    return (
        f"At {units.threshold(threshold)}, arm '{arms.index[best]}' has the highest estimated net "
        f"benefit of the {len(arms)} arms, and its chance of being best is "
        f"{percent(chances.iloc[best])}."
    )


def _pairs(result: Result, threshold: float, units: Units) -> Table:
    pairs = list(itertools.combinations(result.arms.index, 2))
    frame = pd.DataFrame(
        [result_row(result.against(*pair), threshold) for pair in pairs],
        pd.MultiIndex.from_tuples([pair[::-1] for pair in pairs], names=["treatment", "control"]),
    )
    frame = with_icers(frame, lower_is_better(result))
    labels: dict[str, Writer] = {"Comparison": lambda r: f"{r['treatment']} minus {r['control']}"}
    title = f"Every pair of arms, at {units.threshold(threshold)}"
    numbers = decision_cells(frame, result.plan.confidence, units)
    return tabulate("pairs", title, frame, labels, numbers)


def _frontier(result: Result) -> Table:
    def standing(row: Record) -> str:
        if row["dominance"]:
            return f"{row['dominance']} dominance"
        if math.isnan(row["icer"]):
            return "cheapest"
        return f"{significant(row['icer'])} against {row['against']}"

    numbers = {f"Mean {x}": point(f"mean_{x}", result.arms[f"se_{x}"].median()) for x in OUTCOMES}
    numbers["ICER"] = standing
    note = (
        "An arm is ruled out by strict dominance if another costs no more and does no worse, and "
        "by extended dominance if a mix of two others does so."
    )
    frame = result.frontier()
    return tabulate("frontier", "The frontier", frame, {"Arm": key("arm")}, numbers, [note])


def _best(result: Result, thresholds: Floats) -> Table:
    numbers = {f"{label} is best": chance(f"best: {label}") for label in result.arms.index}
    numbers["EVPI"] = lambda row: significant(row["evpi"]) if row["evpi"] < math.inf else "infinite"
    note = "EVPI is the expected value of perfect information about all the arms, per person."
    title = "Each arm's chance of having the highest net benefit"
    labels: dict[str, Writer] = {"Threshold": lambda row: amount(row["threshold"])}
    return tabulate("best", title, decision_frame(result, thresholds), labels, numbers, [note])
