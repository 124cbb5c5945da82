"""crtcea study"""

import argparse

from crtcea._cli import running
from crtcea._errors import InputError
from crtcea._files.storage import local
from crtcea._presentation.export import FORMATS, export
from crtcea._presentation.figures.saving import FIGURE_FORMATS
from crtcea._study.result import MOST_PLOTTED, Study
from crtcea._study.run import study
from crtcea._words import printable


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", help="the scenarios and methods, as TOML")
    add("--trials", type=int, metavar="N", help="for each scenario, in place of the file's")
    add("--seed", type=int, metavar="N", help="in place of the file's")
    add(
        "-o",
        "--table",
        metavar="FILE",
        help="every measure, as .csv, .xlsx or .tex (default: summary.csv in --output)",
    )
    add("--plot", metavar="FILE", help=".png, .pdf or .svg (default: summary.png in --output)")
    add("--currency", metavar="SYMBOL", help="such as £ or EUR")
    running.add_run_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    table, plot = arguments.table, arguments.plot
    running.check_file(arguments, table, FORMATS, arguments.file)
    running.check_file(arguments, plot, FIGURE_FORMATS, arguments.file)
    if arguments.read is not None:
        running.check_only_reading(arguments, ["table", "plot", "currency"])
        result = Study.read(arguments.read)
    elif arguments.file is None:
        raise InputError("No study was given. Give its TOML file, or --read FOLDER.")
    else:
        given = {name: getattr(arguments, name) for name in ("trials", "seed")}
        settings = {name: value for name, value in given.items() if value is not None}
        result = study(arguments.file, **vars(running.setting_from(arguments)), **settings)
        if arguments.output is not None:
            table = table or local(arguments.output) / "summary.csv"
            if not plot and result.table["scenario"].nunique() <= MOST_PLOTTED:
                plot = local(arguments.output) / "summary.png"
    try:
        if table:
            export(result.table, table)
        if plot:
            result.plot(plot)
    finally:  # Neither a full disk nor a closed pipe should cost the other outputs.
        print(result)
        if arguments.currency:
            print(f"Costs and net benefits are in {printable(arguments.currency)}.")
