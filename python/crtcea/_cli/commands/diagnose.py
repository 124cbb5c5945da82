"""crtcea diagnose"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._exploration.diagnose import PRECISION, diagnose
from crtcea._presentation.explorations import tables_of

_PRECISION = Flag(
    "--precision",
    type=float,
    default=PRECISION,
    metavar="SHARE",
    help="the Monte Carlo error to aim for, over the standard error (default: %(default)s)",
)
FLAGS = flags.tabulating(_PRECISION, flags.MANY_THRESHOLDS)


def run(call: Call) -> None:
    thresholds = call.many_thresholds()
    diagnosis = diagnose(
        call.trial, precision=call.precision, thresholds=thresholds, threads=call.threads
    )
    call.show(tables_of(diagnosis), call.money_note(), precision=diagnosis.precision)
