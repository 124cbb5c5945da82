"""crtcea sensitivity"""

import argparse
import re
from typing import Any

from crtcea._cli import arguments as flags
from crtcea._cli.output import flags as shared
from crtcea._cli.output import tables
from crtcea._errors import InputError
from crtcea._exploration.sensitivity import TippingPoint, sensitivity, tipping_point
from crtcea._files.json import strict_json
from crtcea._flag_values import items, number
from crtcea._imputation.imputed import Imputed, trial_of
from crtcea._inference.analyse import prepare
from crtcea._plan import Plan, resolved
from crtcea._presentation.comparisons import scenarios as scenario_table
from crtcea._presentation.export import JSON_FORMAT
from crtcea._presentation.formatting import paragraph
from crtcea._spec.departure import Departure
from crtcea._spec.spec import Spec
from crtcea._trial.trial import Trial, spec_of

_DEPARTURE = re.compile(r"(?P<outcome>\w+):(?P<by>scale|shift)=(?P<value>[^:]+)(:(?P<arm>.+))?")


def add_flags(parser: argparse.ArgumentParser) -> None:
    shared.add_file(parser)
    shared.add_thresholds(parser, several=False)
    shared.add_units(parser)
    tables.add_flags(parser)
    parser.add_argument(
        "--scenario",
        action="append",
        metavar="CHANGES",
        help="OUTCOME:scale=X or OUTCOME:shift=X, then :LABEL for one arm; join changes with "
        "commas and repeat the flag for more scenarios (default: seven changes of 10%%)",
    )
    add_tipping_flags(parser)
    shared.finish(parser, run)


def add_tipping_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("tipping point").add_argument
    add("--vary", choices=("effect", "cost"), default="effect", help="default: %(default)s")
    add("--vary-arm", metavar="LABEL", help="an arm, or 'both' (default: the treatment arm)")
    add("--vary-by", choices=("scale", "shift"), default="scale", help="default: %(default)s")
    add(
        "--limits",
        metavar="LOW,HIGH",
        help="the range to search; write --limits=-1,1 if LOW is negative",
    )


def tipping_point_from(
    arguments: argparse.Namespace, data: Trial | Imputed, plan: Plan, threshold: float
) -> TippingPoint:
    trial = trial_of(data)
    limits: Any = arguments.limits and [number("--limits", x) for x in items(arguments.limits)]
    arm = trial.treatment if arguments.vary_arm is None else arguments.vary_arm
    if arm == "both" and arm not in (trial.control, trial.treatment):
        arm = None
    return tipping_point(
        data,
        arguments.vary,
        arm,
        by=arguments.vary_by,
        limits=limits,
        threshold=threshold,
        plan=plan,
        threads=arguments.threads,
    )


def run(arguments: argparse.Namespace) -> None:
    tables.check(arguments)
    scenarios: Any = arguments.scenario and [
        list(map(_departure, items(text))) for text in arguments.scenario
    ]
    trial = flags.trial_from(arguments)
    threshold = shared.one_threshold(arguments, trial)
    scenarios = scenarios or _stated_departures(spec_of(trial))
    analysis = prepare(trial, None, {}, arguments.threads)
    imputed, plan = analysis.data, analysis.plan
    tip = tipping_point_from(arguments, imputed, plan, threshold)
    table = sensitivity(
        imputed, scenarios, threshold=threshold, plan=plan, threads=arguments.threads
    )
    shown = scenario_table(table, plan.confidence, shared.named_units(trial))
    tables.save(arguments, [shown])
    if not arguments.json:
        sentences = map(paragraph, [tables.basis(trial), str(tip)])
        print("\n\n".join([paragraph(shown.title), shown.body(), *sentences]))
        return
    document = {
        "format": JSON_FORMAT,
        "control": str(trial.control),
        "treatment": str(trial.treatment),
        "threshold": tip.threshold,
        "scenarios": table.reset_index().to_dict("records"),
        "tipping_point": {**vars(tip), "curve": tip.curve.reset_index().to_dict("records")},
        "plan": resolved(plan).to_dict(),
        "warnings": arguments.warnings,
    }
    print(strict_json(document))


def _stated_departures(spec: Spec) -> dict[str, tuple[Departure, ...]] | None:
    """An evaluation's scenarios that change nothing but imputed values, if it has any."""
    scenarios = spec.scenarios.items()
    return {x: own["departures"] for x, own in scenarios if list(own) == ["departures"]} or None


def _departure(text: str) -> Departure:
    match = _DEPARTURE.fullmatch(text)
    if not match:
        raise InputError(
            f"--scenario has {text!r}. Write it as effect:scale=0.9 for both arms, or "
            "cost:shift=100:LABEL for one."
        )
    change: dict[str, Any] = {match["by"]: number("--scenario", match["value"])}
    return Departure(match["outcome"], match["arm"], **change)
