"""crtcea plot"""

from typing import TYPE_CHECKING, Any

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.commands.sensitivity import TIPPING_FLAGS, tipping_point_from
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._exploration.compare import APPROACHES, compare, plan_for
from crtcea._flag_values import items
from crtcea._imputation.imputed import impute
from crtcea._inference.analyse import analyse
from crtcea._presentation.export import FIGURE_FORMATS, save_figure
from crtcea._presentation.results import curve_thresholds
from crtcea._trial.trial import spec_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_RESULTS = ("net-benefit", "acceptability", "evpi", "plane")
_BY_APPROACH = (*_OF_RESULTS, "forest", "imputed-costs")
_FIGURES = (*_BY_APPROACH, "missingness", "traces", "observed-imputed", "cost-fit", "tipping-point")

FLAGS = (
    Flag("figure", choices=_FIGURES, metavar="figure", help=", ".join(_FIGURES)),
    flags.FILE,
    flags.output(", ".join(FIGURE_FORMATS)),
    Flag(
        "--approaches",
        type=items,
        metavar="NAMES",
        help=f"to show together, of {','.join(APPROACHES)}",
    ),
    flags.COMPARED_MODELS,
    flags.MANY_THRESHOLDS,
    *flags.UNITS,
    *TIPPING_FLAGS,
    *flags.ANALYSIS,
)


def run(call: Call) -> None:
    call.check_outputs(FIGURE_FORMATS, call.output)
    if call.approaches and call.figure not in _BY_APPROACH:
        raise InputError(f"The {call.figure} figure takes no --approaches. Leave it out.")
    save_figure(_draw(call), call.output, 200)


def _draw(call: Call) -> "Figure":
    from crtcea import plots

    name, approaches, threads = call.figure, call.approaches, call.threads
    trial, thresholds, plan = call.trial, call.many_thresholds(), spec_of(call.trial).plan
    names = call.units()
    units: dict[str, Any] = {"currency": names.currency, "effect_unit": names.effect}

    if name in _OF_RESULTS:
        plans = {x: plan_for(plan, x) for x in approaches} if approaches else {"": plan}
        results = {x: analyse(trial, each, threads=threads) for x, each in plans.items()}
        if name == "plane":
            return plots.plane(results, thresholds[0], **units)
        curves = {"net-benefit": plots.net_benefit, "acceptability": plots.acceptability}
        return curves.get(name, plots.evpi)(results, curve_thresholds(thresholds), **units)
    if name == "forest":
        grid = {"approaches": approaches or tuple(APPROACHES), "models": call.compared_models()}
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
    return plots.tipping_point(tipping_point_from(call, imputed, plan, thresholds[0]), **units)
