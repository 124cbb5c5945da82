"""crtcea subgroups"""

from dataclasses import replace

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._exploration.subgroups import subgroups
from crtcea._presentation.comparisons import subgroup_table
from crtcea._presentation.export import FIGURE_FORMATS, save_figure
from crtcea._trial.trial import spec_of

FLAGS = flags.tabulating(
    Flag(
        "--by",
        metavar="COLUMN",
        help="of people or of clusters (default: those of an evaluation file)",
    ),
    Flag("--plot", metavar="FILE", help="save a forest plot of net benefit"),
    flags.ONE_THRESHOLD,
)


def run(call: Call) -> None:
    call.check_outputs(FIGURE_FORMATS, call.plot)
    threshold = call.one_threshold()
    units = call.units()
    columns = [call.by] if call.by else spec_of(call.trial).subgroups
    if not columns or (call.plot and columns[1:]):
        raise InputError("Name one column with --by, whose levels are the subgroups.")
    frames = [subgroups(call.trial, x, threshold=threshold, threads=call.threads) for x in columns]
    if call.plot:
        from crtcea._presentation.figures.analyses import forest

        figure = forest(frames[0], currency=units.currency, effect_unit=units.effect)
        save_figure(figure, call.plot, 200)
    shown = [subgroup_table(frame, units) for frame in frames]
    shown[1:] = [replace(x, name=f"{x.name}-{n}") for n, x in enumerate(shown[1:], start=2)]
    call.show(shown, [call.basis()], threshold=threshold)
