"""crtcea variation"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._exploration.variation import variation
from crtcea._presentation.comparisons import variation_table
from crtcea._presentation.export import FIGURE_FORMATS, save_figure

FLAGS = flags.tabulating(
    Flag("--plot", metavar="FILE", help="save a forest plot of net benefit"), flags.ONE_THRESHOLD
)


def run(call: Call) -> None:
    call.check_outputs(FIGURE_FORMATS, call.plot)
    threshold, units = call.one_threshold(), call.units()
    frame = variation(call.trial, threshold=threshold, threads=call.threads)
    if call.plot:
        from crtcea._presentation.figures.analyses import forest

        figure = forest(frame, currency=units.currency, effect_unit=units.effect)
        save_figure(figure, call.plot, 200)
    call.show([variation_table(frame, units)], [call.basis()], threshold=threshold)
