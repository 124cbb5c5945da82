"""crtcea impute"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._imputation.imputed import impute
from crtcea._imputation.writing import FORMATS
from crtcea._words import printable

_OUTPUT = flags.output(".csv for mice's as.mids, or .dta for Stata's mi import ice")
FLAGS = (flags.FILE, _OUTPUT, *flags.ANALYSIS)


def run(call: Call) -> None:
    call.check_outputs(FORMATS, call.output)
    imputed = impute(call.trial, threads=call.threads)
    imputed.write(call.output)
    print(f"Wrote the observed data and {len(imputed)} imputations to {printable(call.output)}.")
