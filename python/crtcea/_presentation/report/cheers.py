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

    def at(*names: str) -> str:
        return ", ".join(places[name] for name in names if name in places)

    def written(key: str, section: str = "methods") -> str:
        return at(section) if key in spec.paragraphs else ""

    def partly(known: object, where: str, rest: str = "") -> str:
        if not (known and where):
            return ""
        return f"{where}. The author must add {rest}" if rest else where

    def unless(key: str, rest: str) -> str:
        return "" if key in spec.paragraphs else rest

    sources = unless("costs", "the sources of the costs")
    items = [
        ("A title that names the evaluation and what it compares", partly(spec.title, "The title")),
        ("A summary", partly(True, "Summary", unless("summary", "the context and a conclusion"))),
        ("The question and why it matters", written("background", "background")),
        ("Whether there was an analysis plan", written("analysis_plan")),
        (
            "Who took part",
            partly(
                True, at("table-arms", "table-balance"), unless("population", "who was eligible")
            ),
        ),
        ("Where the trial ran", written("setting")),
        ("What each arm received, and why", written("comparators")),
        (
            "Whose costs count",
            partly(spec.perspective_name, at("methods"), unless("costs", "why")),
        ),
        (
            "How long people were followed",
            partly(people.follow_up.horizon, at("methods"), unless("outcomes", "why")),
        ),
        ("The discount rate", partly(True, at("methods"), unless("costs", "why"))),
        ("Which outcomes were chosen", partly(True, at("methods"), unless("outcomes", "why"))),
        ("How outcomes were measured", written("outcomes")),
        (
            "How outcomes were valued",
            partly(people.value_set, at("methods")) or written("outcomes"),
        ),
        (
            "How resources were counted and priced",
            partly(True, at("methods", "table-unit-costs"), sources),
        ),
        (
            "The currency and the price year",
            partly(made.units.currency and spec.price_year, at("methods")),
        ),
        ("Any decision model", "None: the analysis stays within the trial"),
        ("The statistical methods and their assumptions", at("methods", "diagnostics")),
        ("Differences between subgroups", partly(made.subgroups, at("methods", "table-analyses"))),
        ("How the effects are distributed", written("distribution")),
        ("How uncertainty was described", at("methods")),
        ("How patients and others were involved", written("engagement")),
        (
            "The inputs to the analysis",
            partly(
                True,
                at("table-unit-costs", "table-resource-use", "table-utilities", "table-outcomes"),
                sources,
            ),
        ),
        ("The main results", at("table-costs", "table-means", "table-analyses")),
        (
            "How uncertainty bears on them",
            at("table-analyses", "uncertainty", "table-tipping-points"),
        ),
        ("What involving patients and others changed", written("engagement")),
        ("What the findings mean, and their limits", written("discussion", "discussion")),
        ("Who funded the work", written("funding", "declarations")),
        ("Competing interests", written("conflicts", "declarations")),
    ]
    rows = [[str(n), topic, where or _AUTHOR] for n, (topic, where) in enumerate(items, start=1)]
    header = ["Item", "Topic", "Where it is answered"]
    note = (
        "The numbers are those of the Consolidated Health Economic Evaluation Reporting Standards "
        "2022 (doi 10.1007/s10198-021-01426-6). The topics are paraphrased: use the statement's "
        "own checklist for a journal."
    )
    frame = pd.DataFrame(rows, columns=header).set_index("Item")
    return Table("cheers", "The items of CHEERS 2022", frame, header, rows, len(header), [note])
