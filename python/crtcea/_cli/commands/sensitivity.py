"""crtcea sensitivity"""

import argparse
import re
from typing import Any

import pandas as pd

from crtcea._analysis.analyse import prepare
from crtcea._analysis.sensitivity import Departure, TippingPoint, sensitivity, tipping_point
from crtcea._cli import arguments as flags
from crtcea._errors import InputError
from crtcea._results.formatting import amount, interval, percent, rounded, text_table
from crtcea._results.result import THRESHOLDS, strict_json
from crtcea._results.summary import paragraph

FORMAT = 1
_DEPARTURE = re.compile(r"(?P<outcome>\w+):(?P<by>scale|shift)=(?P<value>[^:]+)(:(?P<arm>.+))?")


def add_command(commands: flags.Commands) -> None:
    parser = flags.new_command(
        commands, "sensitivity", "Show how the answer moves if data are missing not at random."
    )
    add = parser.add_argument
    add("file", help="the trial's data")
    add("--threshold", default=str(THRESHOLDS[0]), metavar="AMOUNT", help="default: %(default)s")
    add("--json", action="store_true", help="print one JSON object")
    add(
        "--scenario",
        action="append",
        metavar="CHANGES",
        help="OUTCOME:scale=X or OUTCOME:shift=X, then :LABEL for one arm; join changes with "
        "commas and repeat the flag for more scenarios (default: seven changes of 10%%)",
    )
    add = parser.add_argument_group("tipping point").add_argument
    add("--vary", choices=("effect", "cost"), default="effect", help="default: %(default)s")
    add("--vary-arm", metavar="LABEL", help="an arm, or 'both' (default: the treatment arm)")
    add("--vary-by", choices=("scale", "shift"), default="scale", help="default: %(default)s")
    add(
        "--limits",
        metavar="LOW,HIGH",
        help="the range to search; write --limits=-1,1 if LOW is negative",
    )
    flags.add_trial_flags(parser)
    flags.add_plan_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    thresholds = flags.thresholds_from(arguments.threshold)
    if len(thresholds) != 1:
        raise InputError("crtcea sensitivity takes one --threshold. Run it once for each.")
    scenarios = arguments.scenario and [
        list(map(_departure, flags.items(text))) for text in arguments.scenario
    ]
    limits: Any = arguments.limits and [
        flags.number("--limits", x) for x in flags.items(arguments.limits)
    ]
    trial = flags.trial_from(arguments)
    imputed, plan = prepare(trial, flags.plan_from(arguments), {}, arguments.threads)
    arm = trial.treatment if arguments.vary_arm is None else arguments.vary_arm
    if arm == "both" and arm not in (trial.control, trial.treatment):
        arm = None

    shared: dict[str, Any] = {"threshold": thresholds[0], "threads": arguments.threads}
    table = sensitivity(imputed, scenarios, plan=plan, **shared)
    tip = tipping_point(
        imputed, arguments.vary, arm, by=arguments.vary_by, limits=limits, plan=plan, **shared
    )
    if not arguments.json:
        print(_text(table, tip, plan.confidence))
        return
    document = {
        "format": FORMAT,
        "control": str(trial.control),
        "treatment": str(trial.treatment),
        "threshold": tip.threshold,
        "scenarios": table.reset_index().to_dict("records"),
        "tipping_point": {**vars(tip), "curve": tip.curve.reset_index().to_dict("records")},
        "plan": plan.to_dict(),
        "warnings": arguments.warnings,
    }
    print(strict_json(document))


def _departure(text: str) -> Departure:
    match = _DEPARTURE.fullmatch(text)
    if not match:
        raise InputError(
            f"--scenario has {text!r}. Write it as effect:scale=0.9 for both arms, or "
            "cost:shift=100:LABEL for one."
        )
    change: dict[str, Any] = {match["by"]: flags.number("--scenario", match["value"])}
    return Departure(match["outcome"], match["arm"], **change)


def _text(table: pd.DataFrame, tip: TippingPoint, confidence: float) -> str:
    precision = {name: table[f"{name}_se"].min() for name in ("cost", "effect", "inb")}
    rows = [
        [
            "Imputed values",
            "Cost",
            "Effect",
            "Net benefit",
            f"{100 * confidence:g}% interval",
            "Probability",
        ]
    ]
    for name, row in table.iterrows():
        rows.append(
            [
                str(name),
                *(rounded(row[column], se) for column, se in precision.items()),
                interval(row["inb_lower"], row["inb_upper"], precision["inb"]),
                percent(row["probability"]),
            ]
        )
    title = (
        f"Arm '{table.attrs['treatment']}' (treatment) minus arm '{table.attrs['control']}' "
        f"(control), at a threshold of {amount(tip.threshold)}"
    )
    return "\n\n".join([paragraph(title), text_table(rows), paragraph(str(tip))])
