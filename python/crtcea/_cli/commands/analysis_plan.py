"""crtcea analysis-plan"""

from crtcea._cli import flags
from crtcea._cli.call import Call
from crtcea._cli.flags import Flag
from crtcea._errors import InputError
from crtcea._presentation.report.planned import ENDINGS, write_plan
from crtcea._spec.reading import is_evaluation, read_spec
from crtcea._words import printable

FLAGS = (
    Flag("file", help="an evaluation file (.toml), whose data need not exist yet"),
    flags.output("the plan as .docx or .html; repeat it for both", action="append"),
)


def run(call: Call) -> None:
    call.check_outputs(ENDINGS, *call.output)
    if not is_evaluation(call.file):
        raise InputError(
            f"An analysis plan is written from an evaluation file, and {call.file} is not one. "
            "Give a .toml file."
        )
    spec = read_spec(call.file)
    for path in call.output:
        print(f"Wrote {printable(write_plan(spec, path))}.")
