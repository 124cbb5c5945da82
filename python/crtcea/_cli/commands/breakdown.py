"""crtcea breakdown"""

import argparse

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._exploration.breakdown import breakdown
from crtcea._presentation.costs import breakdown_table
from crtcea._trial.captions import Captions
from crtcea._trial.trial import people_of

_BY_VISIT = Flag(
    "--by-visit",
    action=argparse.BooleanOptionalAction,
    default=True,
    help="split each category by visit (default: yes)",
)
FLAGS = flags.tabulating(_BY_VISIT)


def run(call: Call) -> None:
    frame = breakdown(call.trial, by_visit=call.by_visit, threads=call.threads)
    shown = [breakdown_table(frame, call.units(), Captions(people_of(call.trial)))]
    call.show(shown, [call.basis()])
