"""The report of PBS, with three scenarios and a subgroup, to Word and HTML.

It uses only what release 1f2aa53 has too, so that the two can be timed on the same work.
"""

import shutil
import warnings
from collections.abc import Callable
from pathlib import Path

import crtcea

PBS = Path(__file__).resolve().parents[3] / "shared" / "data" / "pbs_wide.csv"
#: The scenarios change the costs, the imputed values and the people. The training cost is made up.
EVALUATION = """\
format = 1

[data]
file = "pbs.csv"
arm = "trt"
cluster = "site"
control = 1
cost = { c1 = 0.5, c2 = 1 }
effect = { u0 = 0, u1 = 0.5, u2 = 1 }

[analysis]
adjust = { cost = ["c0"], effect = ["u0"] }

[report]
currency = "£"
subgroups = ["gender"]

[labels]
arms = { 1 = "Usual care", 2 = "Behaviour support" }
columns = { c0 = "Baseline cost", u0 = "Baseline utility", gender = "Gender", age = "Age" }

[scenarios."With training"]
intervention.2 = { per_cluster = 5000 }

[scenarios."Missing utilities 10% lower"]
departures = [{ outcome = "effect", arm = 2, scale = 0.9 }]

[scenarios."Under 60"]
keep = { column = "age", at_most = 59 }
"""


def report_work(folder: Path, data: Path = PBS) -> Callable[[], None]:
    """Writes the evaluation in `folder`. Each call of the answer makes both files there afresh."""
    shutil.copyfile(data, folder / "pbs.csv")
    evaluation = folder / "evaluation.toml"
    evaluation.write_text(EVALUATION, encoding="utf-8")

    def work() -> None:
        with warnings.catch_warnings(action="ignore", category=crtcea.CrtceaWarning):
            report = crtcea.report(evaluation)
            report.write(folder / "report.docx")
            report.write(folder / "report.html")

    return work
