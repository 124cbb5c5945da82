"""What the report holds, in the order of a published within-trial evaluation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from crtcea._estimators.telling import Telling, arm_name
from crtcea._exploration.compare import approach_of, model_of
from crtcea._exploration.findings import row_name
from crtcea._inference.basis import stated_direction
from crtcea._inference.result import Result, shared_notes
from crtcea._plan import Plan
from crtcea._presentation.comparisons import model_name
from crtcea._presentation.figures import analyses, data, decision, follow_up, imputations
from crtcea._presentation.formatting import percent
from crtcea._presentation.report import scope
from crtcea._presentation.report.exhibits import Exhibits
from crtcea._presentation.report.further import Further, further_analyses
from crtcea._presentation.report.methods import methods
from crtcea._presentation.results import curve_thresholds, quadrant_shares
from crtcea._presentation.table import Table
from crtcea._spec.spec import Spec
from crtcea._trial.levels import transition_note
from crtcea._trial.trial import design_of, people_of
from crtcea._words import and_list, level

#: Enough to show the cloud's shape, and few enough to keep the page small.
_DRAWS_SHOWN = 1000


@dataclass(frozen=True, eq=False)
class Picture:
    draw: Callable[[], Figure]
    caption: str
    #: Whether even a lone panel has a title that the caption cannot give.
    is_titled: bool = False


@dataclass(frozen=True)
class Subheading:
    text: str


#: A plain string is a paragraph.
Block = str | Subheading | Table | Picture


def body(made: Exhibits) -> dict[str, tuple[str, list[Block]]]:
    """After the summary. By the name that `Exhibits.remarks` uses: the heading and its blocks."""
    return {
        "background": ("Background", own_text(made.spec, "background")),
        "methods": (
            "Methods",
            method_blocks(made.told, made.result.plan, made.result, made.further),
        ),
        "data": ("Participants and missing data", list(_participants(made))),
        "costs": (
            "Resource use and costs",
            _tables(made, "unit-costs", "baseline-use", "resource-use", "costs"),
        ),
        "utilities": (
            "Scores" if made.units.lower_is_better else "Utilities",
            list(_utilities(made)),
        ),
        "results": ("Cost-effectiveness", list(_results(made))),
        "uncertainty": ("Uncertainty", list(_uncertainty(made))),
        "sensitivity": ("Data missing not at random", list(_tipping(made))),
        "discussion": ("Discussion", own_text(made.spec, "discussion")),
        "declarations": (
            "Funding and competing interests",
            own_text(made.spec, "funding", "conflicts"),
        ),
    }


def appendices(made: Exhibits) -> dict[str, tuple[str, list[Block]]]:
    return {
        "value": ("Net benefit and the value of information", list(_by_threshold(made))),
        "screening": (
            "The observed outcomes, and what predicts missing values",
            list(_screening(made)),
        ),
        "comparison": (
            f"Other approaches{' and models' * (not made.is_shared)}",
            list(_comparison(made)),
        ),
        "departures": ("Standard departures from missing at random", _tables(made, "scenarios")),
        "diagnostics": ("Diagnostics", list(_diagnostics(made))),
    }


def own_text(spec: Spec, *keys: str) -> list[Block]:
    """The user's paragraphs."""
    return [text for key in keys for text in spec.paragraphs.get(key, ())]


def _tables(made: Exhibits, *names: str) -> list[Block]:
    return [made.tables[name] for name in names if name in made.tables]


def _picture(
    made: Exhibits, caption: str, plot: Callable[..., Figure], *given: Any, **options: Any
) -> Picture:
    units = {"currency": made.units.currency, "effect_unit": made.units.effect}
    return Picture(partial(plot, *given, **units, **options), caption)


def under(heading: str, blocks: Iterable[Block]) -> list[Block]:
    kept = [block for block in blocks if block]
    return [Subheading(heading), *kept] if kept else []


def method_blocks(t: Telling, plan: Plan, result: Result | None, done: Further) -> list[Block]:
    """Those of a report, or with no `result` those of an analysis plan."""
    written = {
        "The trial": ("analysis_plan", "population", "setting", "comparators", "engagement"),
        "Costs and outcomes": ("costs", "outcomes"),
    }
    blocks = []
    for heading, paragraphs in methods(t, plan, result).items():
        blocks += under(heading, [*paragraphs, *own_text(t.spec, *written.get(heading, ()))])
    further = [*further_analyses(t, plan, done), *own_text(t.spec, "distribution")]
    return blocks + under("Subgroups and sensitivity analyses", further)


def _utilities(made: Exhibits) -> Iterator[Block]:
    yield from _tables(made, "utilities", "utility-differences")
    if (table := made.tables.get("utility-differences")) and table.frame["se"].notna().any():
        measure = "score" if made.units.lower_is_better else "utility"
        caption = f"{table.title}, treatment minus control, with {level(made.plan.confidence)}s."
        yield Picture(partial(follow_up.differences, table.frame, measure), caption)


def _participants(made: Exhibits) -> Iterator[Block]:
    if design_of(made.trial).period:
        caption = "The design. Each row is a cluster, and each cell shows its arm in one period."
        yield Picture(partial(data.periods, made.trial), caption)
    counts = made.tables["flow"].frame.rename(columns=lambda x: scope.sentence_case(arm_name(x)))
    yield Picture(partial(follow_up.flow, counts), "Flow of participants through the evaluation.")
    yield from _tables(made, "flow", *["arms"] * design_of(made.trial).is_clustered)
    yield from _tables(made, "balance", "records", "missing")
    if made.found.incomplete and design_of(made.trial).is_clustered:
        caption = "Missing outcomes by cluster. Each bar is one cluster."
        yield Picture(partial(data.missingness, made.trial), caption)


def _results(made: Exhibits) -> Iterator[Block]:
    yield from _tables(made, "means", "analyses")
    interval, result = level(made.plan.confidence), made.result
    rows = made.tables["analyses"].frame.drop("subgroup", level="kind", errors="ignore")
    if len(rows.index.unique("analysis")) > 1:
        several = len(rows.index.unique("treatment")) > 1
        rows = rows.rename(index=row_name, level="analysis")
        rows = rows.droplevel(["kind"] if several else ["kind", "treatment"])
        rows.attrs = {"threshold": made.threshold, "control": result.control}
        rows.attrs.update([("treatment", result.treatment), *stated_direction(made.trial).items()])
        caption = f"Net benefit against the control and its {interval}, in each analysis."
        yield _picture(made, caption, analyses.forest, rows)
    yield from _tables(made, "pairs", "frontier", "further-outcomes", "variation")
    for table in (*made.subgroups, *([] if made.variation is None else [made.variation])):
        caption = f"Net benefit against the control and its {interval}, by {table.attrs['label']}."
        yield _picture(made, caption, analyses.forest, table)
    tabulated = set(map(str, people_of(made.trial).accounts))
    if lost := design_of(made.trial).in_transition:
        tabulated.add(transition_note(sum(lost), made.spec.transition or 0))
    yield from (made.for_reader(note) for note in shared_notes(result) if note not in tabulated)


def _uncertainty(made: Exhibits) -> Iterator[Block]:
    result, curve = made.result, curve_thresholds(made.found.thresholds)
    caption = (
        f"The cost-effectiveness plane, with {_DRAWS_SHOWN:,} draws of the increments against the "
        f"control. Below the dotted line, a treatment is cost-effective at "
        f"{made.units.threshold(made.threshold)}."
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
            f"Net benefit at {made.units.threshold(made.threshold)} as each arm's imputed "
            f"{outcome}s are scaled. The bands are {level(made.plan.confidence)}s."
        )
        caption = " ".join([caption, *made.tables["tipping-points"].notes])
        tips = [tip for tip in made.tips if tip.outcome == outcome]
        yield _picture(made, caption, analyses.tipping_points, tips)


def _screening(made: Exhibits) -> Iterator[Block]:
    yield from _tables(made, "outcomes")
    if made.found.incomplete:
        yield from _tables(made, "patterns")
    if "auxiliaries" in made.tables:
        yield "The next table is exploratory, and did not choose the imputation model."
        yield made.tables["auxiliaries"]


def _comparison(made: Exhibits) -> Iterator[Block]:
    curve = curve_thresholds(made.found.thresholds)
    if made.model_methods:
        yield made.model_methods
    yield from _tables(made, "increments")
    approach, own = approach_of(made.plan), model_of(made.plan)
    if made.found.grid.value is None:
        return
    grid, frame = made.found.grid.value
    row = made.approaches[approach] + f" ({model_name(own)})" * (not made.is_shared)
    yield f"The base case is this row of the next table: {row}."
    yield made.tables["comparison"]
    benefit = "Net benefit"
    if len(made.result.arms) > 2:
        benefit += f" of {arm_name(made.result.treatment)} against the control"
    if len(frame) > 1:
        named = frame.rename(index=made.approaches, level="approach")
        by = "approach" if made.is_shared else "approach and model"
        caption = f"{benefit} and its {level(made.plan.confidence)}, by {by}."
        yield _picture(
            made, caption, analyses.forest, named.droplevel("model") if made.is_shared else named
        )

    multilevel = approach if approach.startswith("ML") else "ML"
    single = approach if approach.startswith("SL") else "SL"
    names = {multilevel: "Multilevel", single: "Single-level"}
    results = {name: grid.results.get((x, own)) for x, name in names.items()}
    if all(results.values()):
        caption = f"{benefit} after multilevel and after single-level imputation."
        yield _picture(made, caption, decision.net_benefit, results, curve)
    ran = {name: grid.analyses.get(x) for x, name in names.items()}
    imputed = {name: x.imputed for name, x in ran.items() if x and x.imputed}
    all_clustered = all(arm.is_clustered for arm in design_of(made.trial).arms)
    if len(imputed) == 2 and "cost" in made.found.incomplete and all_clustered:
        yield Picture(
            partial(imputations.imputed_costs, imputed, currency=made.units.currency),
            "Imputed costs in the clusters with the most missing. A box holds the middle half of "
            "the imputed values, and its whiskers the middle 90%. Dots are their mean in each of "
            "the first imputations. To hide each person's cost, a value is drawn as the mean of "
            "the five or more observed costs that are nearest to it.",
            is_titled=True,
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
            "Observed and imputed outcomes. They may differ if data are missing at random. "
            "Sparse bars are merged."
        )
        yield _picture(made, caption, imputations.observed_imputed, made.found.imputed)
    if fits := made.take(made.found.cost_fits, "diagnostics"):
        yield Picture(
            partial(data.cost_curves, made.trial, fits, made.units),
            "The costs of complete cases, and the distribution that each cost model fits to them "
            "without adjustment. Sparse bars are merged, so that each holds five people or more.",
        )
