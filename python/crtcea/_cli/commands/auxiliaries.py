"""crtcea auxiliaries"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._exploration.auxiliaries import LEVEL, choose_auxiliaries
from crtcea._flag_values import items
from crtcea._plan import Plan
from crtcea._presentation.explorations import tables_of

FLAGS = flags.tabulating(
    Flag("--candidates", type=items, required=True, metavar="COLUMNS", help="to screen"),
    Flag("--level", type=float, default=LEVEL, help="of the tests (default: %(default)s)"),
    Flag("--write-plan", metavar="FILE", help="save the suggestion as a .toml file for --plan"),
    analyses=False,
)


def run(call: Call) -> None:
    call.check_outputs([".toml"], call.write_plan)
    choice = choose_auxiliaries(call.trial, call.candidates, level=call.level)
    plan = Plan(auxiliary=choice.auxiliary, cluster_size=choice.cluster_size)
    if call.write_plan:
        plan.write(call.write_plan)
    suggestion = {name: plan.to_dict()[name] for name in ("auxiliary", "cluster_size")}
    call.show(tables_of(choice), call.money_note(), **suggestion, notes=choice.notes)
