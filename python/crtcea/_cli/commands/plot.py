"""crtcea plot"""

import argparse
from typing import TYPE_CHECKING, Any

from crtcea._cli import arguments as flags
from crtcea._cli.commands.sensitivity import add_tipping_flags, tipping_point_from
from crtcea._cli.output import flags as shared
from crtcea._errors import InputError
from crtcea._exploration.compare import APPROACHES, compare, plan_for
from crtcea._flag_values import items
from crtcea._imputation.imputed import impute
from crtcea._inference.analyse import analyse
from crtcea._presentation.figures.saving import FIGURE_FORMATS, save_figure
from crtcea._presentation.results import curve_thresholds
from crtcea._presentation.units import Units
from crtcea._trial.trial import Trial, spec_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_RESULTS = ("net-benefit", "acceptability", "evpi", "plane")
_BY_APPROACH = (*_OF_RESULTS, "forest", "imputed-costs")
_FIGURES = (*_BY_APPROACH, "missingness", "traces", "observed-imputed", "cost-fit", "tipping-point")


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("figure", choices=_FIGURES, metavar="figure", help=", ".join(_FIGURES))
    add("file", help=shared.FILE_HELP)
    add("-o", "--output", required=True, metavar="FILE", help=", ".join(FIGURE_FORMATS))
    add(
        "--approaches",
        type=items,
        metavar="NAMES",
        help=f"to show together, of {','.join(APPROACHES)}",
    )
    shared.add_models(parser)
    shared.add_thresholds(parser)
    shared.add_units(parser)
    add_tipping_flags(parser)
    shared.finish(parser, run)


def run(arguments: argparse.Namespace) -> None:
    shared.check_outputs(arguments, FIGURE_FORMATS, arguments.output)
    if arguments.approaches and arguments.figure not in _BY_APPROACH:
        raise InputError(f"The {arguments.figure} figure takes no --approaches. Leave it out.")
    save_figure(_draw(arguments, flags.trial_from(arguments)), arguments.output, 200)


def _draw(arguments: argparse.Namespace, trial: Trial) -> "Figure":
    from crtcea import plots

    name, approaches, threads = arguments.figure, arguments.approaches, arguments.threads
    thresholds, plan = shared.thresholds(trial), spec_of(trial).plan
    names = Units.of(trial)
    units: dict[str, Any] = {"currency": names.currency, "effect_unit": names.effect}

    if name in _OF_RESULTS:
        plans = {x: plan_for(plan, x) for x in approaches} if approaches else {"": plan}
        results = {x: analyse(trial, each, threads=threads) for x, each in plans.items()}
        if name == "plane":
            return plots.plane(results, thresholds[0], **units)
        curves = {"net-benefit": plots.net_benefit, "acceptability": plots.acceptability}
        return curves.get(name, plots.evpi)(results, curve_thresholds(thresholds), **units)
    if name == "forest":
        grid = {
            "approaches": approaches or tuple(APPROACHES),
            "models": shared.models(arguments, trial),
        }
        table = compare(trial, plan, threshold=thresholds[0], threads=threads, **grid)
        return plots.forest(table, **units)
    if name == "imputed-costs":
        chosen = approaches or ["ML-C" if plan.cluster_size else "ML", "SL"]
        imputations = {x: impute(trial, plan_for(plan, x), threads=threads) for x in chosen}
        return plots.imputed_costs(imputations, currency=names.currency)
    if name == "missingness":
        return plots.missingness(trial)
    if name == "cost-fit":
        link = plan.link
        if link == "auto":
            result = analyse(trial, plan, threads=threads)
            link = (result.model or result).plan.link
        return plots.cost_fit(trial, link=link, currency=names.currency)
    imputed = impute(trial, plan, threads=threads)
    if name == "traces":
        return plots.traces(imputed)
    if name == "observed-imputed":
        return plots.observed_imputed(imputed, **units)
    return plots.tipping_point(tipping_point_from(arguments, imputed, plan, thresholds[0]), **units)
