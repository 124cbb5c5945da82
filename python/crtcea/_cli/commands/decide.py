"""crtcea decide"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._inference.analyse import analyse
from crtcea._inference.result import DRAWS, shared_notes
from crtcea._presentation.export import FORMATS, export, table_paths
from crtcea._presentation.results import curve_thresholds, decision_frame, result_tables
from crtcea._presentation.sentences import answer

FLAGS = (
    flags.FILE,
    flags.MANY_THRESHOLDS,
    *flags.UNITS,
    Flag("--write-curve", metavar="FILE", help="save the decision at 101 thresholds"),
    Flag("--write-draws", metavar="FILE", help="save draws of the increments and the arm means"),
    Flag("--count", type=int, default=DRAWS, metavar="N", help="of draws (default: %(default)s)"),
    *flags.TABLES,
    *flags.ANALYSIS,
)


def run(call: Call) -> None:
    call.check_outputs(FORMATS, call.output, call.write_curve, call.write_draws)
    thresholds = call.many_thresholds()
    units = call.units()
    result = analyse(call.trial, threads=call.threads)
    shown = result_tables(result, thresholds, units)
    if call.output is not None:  # Several tables in CSV are several files.
        others = call.write_curve, call.write_draws
        call.check_outputs(FORMATS, *table_paths(shown, call.output), *others)
    if call.write_draws:
        draws = result.draws(call.count, threshold=thresholds[0], seed=result.plan.seed)
        export({"draws": draws}, call.write_draws)
    if call.write_curve:
        export({"curve": decision_frame(result, curve_thresholds(thresholds))}, call.write_curve)
    notes = shared_notes(result)
    opening = [*answer(result, thresholds[0], units), call.basis(), *(f"Note: {x}" for x in notes)]
    icer = {name: x for name, x in vars(result.icer()).items() if not name.startswith("_")}
    call.show(shown, opening, icer=icer, plan=result.plan.to_dict(), notes=notes)
