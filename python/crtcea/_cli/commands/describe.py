"""crtcea describe"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._exploration.describe import describe
from crtcea._presentation.explorations import cluster_sizes, tables_of
from crtcea._trial.trial import spec_of

FLAGS = flags.tabulating(
    Flag("--baseline", metavar="COLUMNS", help="default: all but the outcomes"),
    Flag("--by-cluster", action="store_true", help="add a table with a row for each cluster"),
    analyses=False,
)


def run(call: Call) -> None:
    own = spec_of(call.trial).baseline
    description = describe(call.trial, own if own or call.baseline is not None else None)
    shown = tables_of(description, call.named_units())
    if call.by_cluster:
        shown.append(cluster_sizes(description.clusters))
    call.show(shown, notes=description.notes)
