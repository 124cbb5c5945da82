"""From a trial to its report."""

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from crtcea import _checks
from crtcea._errors import warn
from crtcea._exploration.compare import COST_MODELS, MODELS, model_of
from crtcea._exploration.findings import Findings
from crtcea._files import storage
from crtcea._files.storage import FilePath, local
from crtcea._imputation.imputed import Data, trial_of
from crtcea._inference.analyse import prepare
from crtcea._inference.result import shared_warnings
from crtcea._plan import Plan
from crtcea._presentation.export import FORMATS, tables_json, write_tables
from crtcea._presentation.formatting import paragraph
from crtcea._presentation.report.exhibits import TITLE, Exhibits
from crtcea._presentation.report.further import further_analyses
from crtcea._presentation.report.methods import methods
from crtcea._presentation.report.opening import decision
from crtcea._spec.changes import laid_over
from crtcea._spec.reading import is_evaluation, read_spec
from crtcea._spec.thresholds import THRESHOLDS, Thresholds, checked_thresholds
from crtcea._trial.evaluation import evaluation_from
from crtcea._trial.trial import people_of
from crtcea._version import __version__

if TYPE_CHECKING:  # It loads matplotlib.
    from crtcea._presentation.report.gallery import Gallery

ENDINGS = (".html", ".htm", ".docx", ".json", *FORMATS)


class Report:
    """What `report` returns. `print` gives its opening sentences.

    Attributes:
        result: The main analysis.
    """

    def __init__(self, found: Findings, file: FilePath | None) -> None:
        self.result = found.result
        self._made, self._provenance = Exhibits(found), _provenance(found, file)
        self._gallery: Gallery | None = None
        if file is not None:
            storage.keep_safe(file)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, unrounded."""
        return {name: table.frame.copy() for name, table in self._made.tables.items()}

    @property
    def methods(self) -> str:
        """The methods of every analysis, in paragraphs."""
        t, plan, done = self._made.told, self.result.plan, self._made.further
        paragraphs = [x for own in methods(t, plan, self.result).values() for x in own]
        paragraphs += [*further_analyses(t, plan, done), self._made.model_methods]
        return "\n\n".join(filter(None, paragraphs))

    def write(self, path: FilePath) -> list[Path]:
        """Save the page (.html) or the Word document (.docx); or the tables, as .json or as
        `export` does. Returns the files written."""
        return write_report(self, path)

    def __repr__(self) -> str:
        return "\n".join(map(paragraph, decision(self._made)))


def write_report(report: Report, path: FilePath, *inputs: FilePath | None) -> list[Path]:
    """Writes nothing if that would replace one of `inputs`."""
    made, ending = report._made, storage.checked_format(path, ENDINGS)
    if ending in FORMATS:
        return write_tables(list(made.tables.values()), path, *inputs)
    storage.refuse_overwriting(path, *inputs)
    content: str | bytes
    if ending == ".json":
        warnings = shared_warnings(made.result)
        content = tables_json(made.trial, made.tables.values(), warnings=warnings) + "\n"
    else:
        from crtcea._presentation.report.document import laid_out, rendered
        from crtcea._presentation.report.gallery import Gallery

        if report._gallery is None or report._gallery.is_stale:
            report._gallery = Gallery(made)
        content = rendered(laid_out(report._gallery, report._provenance, ending), ending)
    storage.write_files({local(path): content})
    return [local(path)]


def report(
    data: Data,
    plan: Plan | None = None,
    *,
    thresholds: Thresholds = THRESHOLDS,
    currency: str = "",
    effect_unit: str | None = None,
    title: str = TITLE,
    baseline: Sequence[str] = (),
    models: Sequence[str] = COST_MODELS,
    file: FilePath | None = None,
    threads: int | None = None,
    **options: Any,
) -> Report:
    """Run the analysis with its description, comparisons, sensitivity analyses and diagnostics.

    Args:
        thresholds: The first is the one that the answer is given for.
        currency: A symbol or code to put before amounts.
        effect_unit: In the singular. By default "QALY" if the effect is one, otherwise "unit".
        baseline: Columns to describe, beside the plan's auxiliaries and covariates.
        models: Those to compare, as in `compare`.
        file: The trial's file. The report gives its name and checksum, and never overwrites it.

    The other arguments are those of `analyse`. An evaluation file supplies any that are left out,
    with its labels, subgroups, scenarios, further outcomes and paragraphs.
    """
    if isinstance(data, str | os.PathLike) and is_evaluation(data):
        data = evaluation_from(read_spec(data), {}, check_all=False)
    given: dict[str, Any] = {}
    if thresholds is not THRESHOLDS:
        given["thresholds"] = checked_thresholds(thresholds).tolist()
    if title is not TITLE:
        given["title"] = str(title)
    names = people_of(trial_of(data)).column_names(baseline, "baseline")
    words = {"currency": currency, "effect_unit": effect_unit, "baseline": names}
    given |= {name: value for name, value in words.items() if value}
    base = prepare(data, plan, options, threads)
    if models is not COST_MODELS:
        given["models"] = _checks.names("models", models) or [model_of(base.plan)]
    base = replace(base, spec=laid_over(base.spec, given))
    for name in base.spec.models:
        _checks.choice("models", name, MODELS)
    made = Report(Findings(base), base.spec.file or file)
    warn([*base.new_warnings(made.result), *made._made.failures])
    return made


def _provenance(found: Findings, file: FilePath | None) -> dict[str, str]:
    facts = {"Software": f"crtcea {__version__}", "Seed": str(found.base.plan.seed)}
    spec = found.base.spec
    others = {"price list": spec.prices, "index of inflation": spec.inflation}
    others |= {f"file of {name}": own for name, own in (spec.files or {}).items()}
    paths = {"file": file, "evaluation file": spec.path}
    for name, path in (paths | {x: own and own.file for x, own in others.items()}).items():
        if not isinstance(path, str | os.PathLike):
            continue
        with storage.reading(path):
            digest = storage.file_digest(local(path))
        facts |= {name.capitalize(): Path(path).name, f"SHA-256 of the {name}": digest}
    people = people_of(found.base.trial)
    used = [*people.design_columns, *people.outcome_columns, *found.columns]
    table = people.frame[list(dict.fromkeys(used))].to_csv(index=False, lineterminator="\n")
    facts["SHA-256 of the data used"] = hashlib.sha256(table.encode(errors="replace")).hexdigest()
    options = found.result.plan.to_dict().items()
    facts["Plan"] = "; ".join(
        f"{name} = {json.dumps(x, ensure_ascii=False)}" for name, x in options
    )
    return facts
