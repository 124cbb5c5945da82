"""The items of CHEERS 2022 (Husereau and others), with where a report answers each."""

from collections.abc import Mapping

import pandas as pd

from crtcea._presentation.report.exhibits import Exhibits
from crtcea._presentation.table import Table
from crtcea._trial.trial import people_of

_AUTHOR = "The author must supply this"


def checklist(made: Exhibits, places: Mapping[str, str]) -> Table:
    """`places` has what to call each section and table that the report holds, by its name."""
    spec, people = made.spec, people_of(made.trial)
    horizon = people.follow_up.horizon

    def at(*names: str) -> str:
        return ", ".join(places[name] for name in names if name in places)

    def written(key: str, section: str = "methods") -> str:
        return at(section) if key in spec.paragraphs else ""

    def partly(where: str, key: str, rest: str) -> str:
        """The `rest` is for the author, unless the paragraph `key` has it."""
        return (
            f"{where}. The author must add {rest}"
            if where and rest and key not in spec.paragraphs
            else where
        )

    methods, sources = at("methods"), "the sources of the costs"
    prices = made.tables.get("unit-costs")
    if prices and "source" in prices.frame and prices.frame["source"].notna().all():
        sources = ""
    why = f"{methods}. The author must add why"  # No paragraph of theirs is asked for it.
    inputs = at("table-unit-costs", "table-resource-use", "table-utilities", "table-outcomes")
    priced, described = at("methods", "table-unit-costs"), at("table-flow", "table-balance")
    varied = at("table-analyses", "uncertainty", "table-tipping-points")
    # Anything false is left to the author.
    items = {
        "A title that names the evaluation and what it compares": spec.title and "The title",
        "A summary": partly("Summary", "summary", "the context and a conclusion"),
        "The question and why it matters": written("background", "background"),
        "Whether there was an analysis plan": written("analysis_plan"),
        "Who took part": partly(described, "population", "who was eligible"),
        "Where the trial ran": written("setting"),
        "What each arm received, and why": written("comparators"),
        "Whose costs count": spec.perspective_name and why,
        "How long people were followed": horizon and why,
        "The discount rate": why,
        "Which outcomes were chosen": partly(methods, "outcomes", "why"),
        "How outcomes were measured": written("outcomes"),
        "How outcomes were valued": methods if people.value_set else written("outcomes"),
        "How resources were counted and priced": partly(priced, "costs", sources),
        "The currency and the price year": made.units.currency and spec.price_year and methods,
        "Any decision model": "None: the analysis stays within the trial",
        "The statistical methods and their assumptions": at("methods", "diagnostics"),
        "Differences between subgroups": made.subgroups and at("methods", "table-analyses"),
        "How the effects are distributed": written("distribution"),
        "How uncertainty was described": methods,
        "How patients and others were involved": written("engagement"),
        "The inputs to the analysis": partly(inputs, "costs", sources),
        "The main results": at("table-costs", "table-means", "table-analyses"),
        "How uncertainty bears on them": varied,
        "What involving patients and others changed": written("engagement"),
        "What the findings mean, and their limits": written("discussion", "discussion"),
        "Who funded the work": written("funding", "declarations"),
        "Competing interests": written("conflicts", "declarations"),
    }
    rows = [[str(n), topic, str(items[topic] or _AUTHOR)] for n, topic in enumerate(items, start=1)]
    header = ["Item", "Topic", "Where it is answered"]
    note = (
        "The numbers are those of the Consolidated Health Economic Evaluation Reporting Standards "
        "2022 (Husereau et al. 2022). The topics are paraphrased."
    )
    frame = pd.DataFrame(rows, columns=header).set_index("Item")
    return Table("cheers", "The items of CHEERS 2022", frame, header, rows, len(header), [note])
