"""crtcea study"""

from crtcea._cli import flags, running
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._files.storage import local
from crtcea._presentation.export import FIGURE_FORMATS, FORMATS, export
from crtcea._study.run import MOST_PLOTTED, Study, study
from crtcea._words import printable

FLAGS = (
    Flag("file", nargs="?", help="the scenarios and methods, as TOML"),
    Flag("--trials", type=int, metavar="N", help="for each scenario, in place of the file's"),
    Flag("--seed", type=int, metavar="N", help="in place of the file's"),
    Flag(
        "-o",
        "--table",
        metavar="FILE",
        help="every measure, as .csv, .xlsx or .tex (default: summary.csv in --output)",
    ),
    Flag("--plot", metavar="FILE", help=".png, .pdf or .svg (default: summary.png in --output)"),
    flags.CURRENCY,
    *running.FLAGS,
)


def run(call: Call) -> None:
    table, plot = call.table, call.plot
    running.check_file(call, table, FORMATS, call.file)
    running.check_file(call, plot, FIGURE_FORMATS, call.file)
    if call.read is not None:
        running.check_only_reading(call, ["table", "plot", "currency"])
        result = Study.read(call.read)
    elif call.file is None:
        raise InputError("No study was given. Give its TOML file, or --read FOLDER.")
    else:
        given = {name: getattr(call, name) for name in ("trials", "seed")}
        settings = {name: value for name, value in given.items() if value is not None}
        result = study(call.file, **vars(running.setting_from(call)), **settings)
        if call.output is not None:
            table = table or local(call.output) / "summary.csv"
            if not plot and result.table["scenario"].nunique() <= MOST_PLOTTED:
                plot = local(call.output) / "summary.png"
    try:
        if table:
            export(result.table, table)
        if plot:
            result.plot(plot)
    finally:  # Neither a full disk nor a closed pipe should cost the other outputs.
        print(result)
        if call.currency:
            print(f"Costs and net benefits are in {printable(call.currency)}.")
