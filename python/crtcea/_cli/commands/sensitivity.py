"""crtcea sensitivity"""

import re
from functools import partial
from typing import Any

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._exploration.sensitivity import TippingPoint, sensitivity, tipping_point
from crtcea._files.json import strict_json
from crtcea._flag_values import items, lists_by_key, number
from crtcea._imputation.imputed import Imputed
from crtcea._inference.analyse import prepare
from crtcea._plan import Plan, resolved
from crtcea._presentation.comparisons import scenarios as scenario_table
from crtcea._presentation.export import json_opening
from crtcea._presentation.formatting import paragraph
from crtcea._spec.departure import RULES, Departure
from crtcea._spec.spec import Spec
from crtcea._trial.trial import Trial, spec_of

_DEPARTURE = re.compile(
    rf"(?P<outcome>\w+):(?P<by>scale|shift|{'|'.join(RULES)})=(?P<value>[^:]+)(:(?P<arm>.+))?"
)

_tipping = partial(Flag, group="tipping point")
TIPPING_FLAGS = (
    _tipping("--vary", choices=("effect", "cost"), default="effect", help="default: %(default)s"),
    _tipping("--vary-arm", metavar="LABEL", help="an arm, or 'both' (default: the treatment arm)"),
    _tipping("--vary-by", choices=("scale", "shift"), default="scale", help="default: %(default)s"),
    _tipping(
        "--limits",
        metavar="LOW,HIGH",
        help="the range to search; write --limits=-1,1 if LOW is negative",
    ),
)
FLAGS = (
    flags.FILE,
    flags.ONE_THRESHOLD,
    *flags.UNITS,
    *flags.TABLES,
    Flag(
        "--scenario",
        action="append",
        metavar="CHANGES",
        help="OUTCOME:scale=X, OUTCOME:shift=X, or OUTCOME:jump=REFERENCE (or copy, or "
        "increments), then :LABEL for one arm; join changes with commas and repeat the flag for "
        "more scenarios (default: changes of 10%%, and a jump to the control)",
    ),
    Flag(
        "--where",
        action="append",
        metavar="COLUMN=VALUES",
        help="limit each --scenario to these people, such as those who left for some reasons",
    ),
    Flag(
        "--history",
        metavar="COLUMNS",
        help="for copy and increments, the auxiliaries that hold the effect's earlier visits",
    ),
    *TIPPING_FLAGS,
    *flags.ANALYSIS,
)


def tipping_point_from(
    call: Call, data: Trial | Imputed, plan: Plan, threshold: float
) -> TippingPoint:
    limits: Any = call.limits and [number("--limits", x) for x in items(call.limits)]
    arm = call.trial.treatment if call.vary_arm is None else call.vary_arm
    if arm == "both" and arm not in (call.trial.control, call.trial.treatment):
        arm = None
    return tipping_point(
        data,
        call.vary,
        arm,
        by=call.vary_by,
        limits=limits,
        threshold=threshold,
        plan=plan,
        threads=call.threads,
    )


def run(call: Call) -> None:
    if (call.where or call.history) and not call.scenario:
        raise InputError("--where and --history belong to a --scenario. Give one.")
    scenarios: Any = call.scenario and [
        [_departure(change, call) for change in items(text)] for text in call.scenario
    ]
    threshold = call.one_threshold()
    scenarios = scenarios or _stated_departures(spec_of(call.trial))
    analysis = prepare(call.trial, None, {}, call.threads)
    imputed, plan = analysis.data, analysis.plan
    tip = tipping_point_from(call, imputed, plan, threshold)
    table = sensitivity(imputed, scenarios, threshold=threshold, plan=plan, threads=call.threads)
    shown = scenario_table(table, plan.confidence, call.named_units())
    call.save([shown])
    if not call.json:
        sentences = map(paragraph, [call.basis(), str(tip)])
        print("\n\n".join([paragraph(shown.title), shown.body(), *sentences]))
        return
    document = {
        **json_opening(call.trial),
        "threshold": tip.threshold,
        "scenarios": table.reset_index().to_dict("records"),
        "tipping_point": {**vars(tip), "curve": tip.curve.reset_index().to_dict("records")},
        "plan": resolved(plan).to_dict(),
        "warnings": call.warnings,
    }
    print(strict_json(document))


def _stated_departures(spec: Spec) -> dict[str, tuple[Departure, ...]] | None:
    """An evaluation's scenarios that change nothing but imputed values, if it has any."""
    scenarios = spec.scenarios.items()
    return {x: own["departures"] for x, own in scenarios if list(own) == ["departures"]} or None


def _departure(text: str, call: Call) -> Departure:
    match = _DEPARTURE.fullmatch(text)
    if not match:
        raise InputError(
            f"--scenario has {text!r}. Write it as effect:scale=0.9 for both arms, "
            "cost:shift=100:LABEL for one, or effect:jump=LABEL to follow a reference arm."
        )
    change: dict[str, Any] = {"where": call.where and lists_by_key("--where", call.where)}
    if match["by"] in RULES:
        history = items(call.history or "") if match["outcome"] == "effect" else ()
        change |= {"rule": match["by"], "reference": match["value"], "history": history}
    else:
        change[match["by"]] = number("--scenario", match["value"])
    return Departure(match["outcome"], match["arm"], **change)
