"""crtcea compare"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._exploration.compare import APPROACHES, VARIED, compare
from crtcea._flag_values import items
from crtcea._messages import flag_for
from crtcea._presentation.comparisons import comparison

FLAGS = flags.tabulating(
    Flag(
        "--approaches",
        type=items,
        default=",".join(APPROACHES),
        metavar="NAMES",
        help="default: %(default)s",
    ),
    flags.COMPARED_MODELS,
    flags.ONE_THRESHOLD,
)


def run(call: Call) -> None:
    for name, keyword in VARIED.items():
        if getattr(call, name) is not None:
            raise InputError(
                f"crtcea compare varies {flag_for(name)} itself. Choose with --{keyword}."
            )
    threshold = call.one_threshold()
    frame = compare(
        call.trial,
        approaches=call.approaches,
        models=call.compared_models(),
        threshold=threshold,
        threads=call.threads,
    )
    call.show(comparison(frame, call.units()), [call.basis()], threshold=threshold)
