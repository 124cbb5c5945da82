"""The health economics analysis plan: a report's methods and empty tables, before any data."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from crtcea._estimators.telling import Telling
from crtcea._exploration.findings import AS_MODEL, MODEL, other_methods, row_name
from crtcea._files import storage
from crtcea._files.storage import FilePath, local
from crtcea._plan import columns_of, imputes, make_plan, resolved
from crtcea._presentation.report import scope
from crtcea._presentation.report.document import Document, Layout, rendered
from crtcea._presentation.report.further import Further
from crtcea._presentation.report.methods import model_paragraph
from crtcea._presentation.report.sections import Block, method_blocks, own_text, under
from crtcea._presentation.table import Table
from crtcea._presentation.units import unit_cost
from crtcea._spec.spec import Spec
from crtcea._spec.thresholds import THRESHOLDS
from crtcea._trial.evaluation import scenario_spec
from crtcea._version import __version__
from crtcea._words import and_list, level, printable, when

ENDINGS = (".docx", ".html", ".htm")
_RECORDS = ("event", "spell")


def write_plan(spec: Spec, path: FilePath) -> Path:
    """It reads no file but the evaluation's own, so the others need not exist."""
    ending = storage.checked_format(path, ENDINGS)
    storage.write_files({local(path): rendered(_document(spec), ending)})
    return local(path)


def _document(spec: Spec) -> Document:
    t, plan, layout = Telling(spec), resolved(spec.plan), Layout()
    planned = Further(
        methods=[name for name, _ in other_methods(spec, spec.plan, incomplete=True)],
        scenarios={
            x: resolved(scenario_spec(spec, own)[0].plan) for x, own in spec.scenarios.items()
        },
        subgroups=spec.subgroups,
        outcomes=list(spec.outcomes),
        varies=bool(spec.site or spec.period),
        incomplete=True,
        departs=imputes(plan),
        jumps=imputes(plan) and bool(scope.visits(t)),
    )
    units = scope.units_of(t)
    first, *others = map(units.threshold, spec.thresholds or THRESHOLDS)
    aim = f"The evaluation will estimate which arm is cost-effective at a threshold of {first}."
    aim += f" It will also give the result at {and_list(others)}." if others else ""
    layout.add("aim", "Aim", [*own_text(spec, "background"), aim])
    blocks = method_blocks(t, plan, None, planned)
    if MODEL in planned.methods:
        model = model_paragraph(t, resolved(make_plan(spec.plan, AS_MODEL)))
        blocks += under("The bivariate random-effects model", [model])
    layout.add("methods", "Methods", blocks)
    layout.add("tables", "Planned tables", [_FIGURES, *_shells(t, planned)])
    layout.add(
        "declarations", "Funding and competing interests", own_text(spec, "funding", "conflicts")
    )
    layout.add_references(spec)
    layout.add_provenance()
    assert spec.path is not None
    facts = {
        "Software": f"crtcea {__version__}",
        "Seed": str(plan.seed),
        "Evaluation file": printable(spec.path.name),
        "SHA-256 of the evaluation file": hashlib.sha256(spec.path.read_bytes()).hexdigest(),
    }
    title = "Health economics analysis plan" + (f": {spec.title}" if spec.title else "")
    return Document(printable(title), layout.sections, facts)


_FIGURES = (
    "The report will hold tables like these, with figures of the flow of participants, the "
    "cost-effectiveness plane, the acceptability curve and the net benefit in each analysis."
)


def _arms(t: Telling) -> list[str]:
    """Those that the file names, with the control first."""
    spec = t.spec
    others = (
        [spec.treatment]
        if spec.treatment is not None
        else [*spec.labels.arms, *(spec.intervention or ())]
    )
    if spec.control is None:
        named = list(dict.fromkeys(map(t.label, spec.labels.arms)))
        return named if len(named) > 1 else ["Control", "Treatment"]
    named = list(dict.fromkeys(map(t.label, [spec.control, *others])))
    return named if len(named) > 1 else [*named, "Treatment"]


def _shell(name: str, title: str, header: Sequence[str], rows: Sequence[str]) -> Table:
    cells = [[printable(row), *[""] * (len(header) - 1)] for row in rows]
    frame = pd.DataFrame(math.nan, pd.Index(rows, name=header[0]), list(header[1:]))
    return Table(name, title, frame, list(map(printable, header)), cells, 1)


def _shells(t: Telling, planned: Further) -> Iterator[Block]:
    spec, units, arms = t.spec, scope.units_of(t), _arms(t)
    interval = level(spec.plan.confidence)
    measure = "Score" if spec.lower_is_better else "Utility"
    visits = [f"{measure} at {when(time)}" for time in scope.visits(t)]
    losses = ["Died"] * scope.has_deaths(t) + ["Dropped out"] * bool(visits)
    first = ["Allocated", *["Left out in transition", "Included"] * bool(spec.transition)]
    people = [*first, *visits, *losses, "Both outcomes complete", "In the base case"]
    yield _shell("flow", "Flow of participants", ["People", *arms], people)
    if baseline := dict.fromkeys([*columns_of(spec.plan), *spec.baseline, *spec.subgroups]):
        header = ["Variable", *arms, "Standardised difference"]
        yield _shell("balance", "Balance between arms", header, list(map(t.column, baseline)))
    yield _shell("missing", "Missing values", ["Variable", *arms], ["Cost", "Effect", *visits])

    forms = (spec.files or {}).values()
    items = [*(spec.unit_costs or ()), *(name for form in forms for name in form.counts)]
    items += [name for name, own in (spec.files or {}).items() if own.kind in _RECORDS]
    if items := list(dict.fromkeys(items)):
        names = list(map(t.column, items))
        header = ["Resource", "Unit", "Year", "Source", units.heading("Unit cost")]
        prices = _shell("unit-costs", "Unit costs", header, names)
        for place, price in enumerate((spec.unit_costs or {}).values()):
            prices.rows[place][-1] = unit_cost(price)
            prices.frame.iloc[place, -1] = price
        yield prices
        yield _shell("resource-use", "Mean (SD) resource use", ["Resource", *arms], names)
    compared = [*(f"{arm} (SE)" for arm in arms), f"Difference ({interval})"]
    every = [*["intervention"] * bool(spec.intervention), *(spec.cost_categories or ())]
    if not spec.cost_categories:  # Each file of resource use is then a category.
        every += [x for x, own in (spec.files or {}).items() if own.counts or own.kind in _RECORDS]
    parts = [*(scope.sentence_case(t.column(x)) for x in spec.perspective or every), "Total"]
    yield _shell("costs", units.heading("Mean cost per person"), ["Category", *compared], parts)
    if visits:
        yield _shell("utilities", f"{measure} by visit", ["Visit", *compared], visits)

    subgroups = [f"Subgroups by {t.column(name)}" for name in spec.subgroups]
    numbers = [
        units.heading("Cost"),
        scope.sentence_case(units.effects),
        units.heading("Net benefit"),
    ]
    yield _shell(
        "analyses",
        f"Increments per person ({interval}), treatment minus control",
        ["Analysis", *numbers, "ICER", "Probability"],
        ["Base case", *map(row_name, planned.methods), *planned.scenarios, *subgroups],
    )
    if planned.outcomes:
        header = ["Outcome", *compared, "ICER"]
        yield _shell("further-outcomes", "Further outcomes", header, planned.outcomes)
