"""crtcea report"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._files.storage import local
from crtcea._presentation.report.report import ENDINGS, report, write_report
from crtcea._words import printable

FLAGS = (
    flags.FILE,
    flags.output(
        "the report as .docx or .html, or its tables as .xlsx, .tex, .csv or .json; repeat "
        "it for several",
        action="append",
    ),
    Flag("--title", metavar="TEXT", help="of the report"),
    Flag("--baseline", metavar="COLUMNS", help="more to describe"),
    flags.MANY_THRESHOLDS,
    *flags.UNITS,
    flags.COMPARED_MODELS,
    *flags.ANALYSIS,
)


def run(call: Call) -> None:
    call.check_outputs(ENDINGS, *call.output)
    trial = call.read_trial(check_all=False)
    # A pipe cannot be read again for its checksum.
    is_file = call.file != "-" and local(call.file).is_file()
    made = report(trial, file=call.file if is_file else None, threads=call.threads)
    written = [write_report(made, path, *call.inputs()) for path in call.output]
    print(made)
    for first, *others in written:
        print(f"Wrote {printable(first)}" + (f" and {len(others)} more." if others else "."))
