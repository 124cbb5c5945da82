"""crtcea analyse"""

import sys

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._inference.analyse import analyse
from crtcea._presentation.results import result_tables
from crtcea._presentation.summary import summarise

FLAGS = flags.tabulating(flags.MANY_THRESHOLDS)


def run(call: Call) -> None:
    thresholds = call.many_thresholds()
    result = analyse(call.trial, threads=call.threads)
    if call.output is not None:
        call.save(result_tables(result, thresholds, call.units()))
    if call.json:
        print(result.to_json(thresholds))
        return
    if sys.stdout.isatty() and sys.stderr.isatty():
        result.warnings = []  # They are on the screen already.
    print(summarise(result, thresholds, call.named_units()).text())
