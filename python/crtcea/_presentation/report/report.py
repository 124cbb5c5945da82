"""From a trial to its report."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from crtcea._errors import InputError, warn
from crtcea._exploration.compare import COST_MODELS
from crtcea._files.storage import (
    FilePath,
    checked_format,
    keep_safe,
    local,
    refuse_overwriting,
    write_text,
)
from crtcea._imputation.imputed import Imputed, trial_of
from crtcea._inference.analyse import prepare
from crtcea._inference.result import THRESHOLDS, Thresholds, checked_thresholds
from crtcea._plan import Plan
from crtcea._presentation.export import FORMATS, write_tables
from crtcea._presentation.formatting import paragraph
from crtcea._presentation.report.findings import Findings
from crtcea._presentation.report.methods import methods
from crtcea._presentation.sentences import answer
from crtcea._presentation.units import Units
from crtcea._trial.exposure import exposure
from crtcea._trial.trial import Trial
from crtcea._version import __version__

TITLE = "Cost-effectiveness of a cluster randomised trial"
PAGES = (".html", ".htm")


class Report:
    """What `report` returns. `print` gives its opening sentences.

    Attributes:
        result: The main analysis.
    """

    def __init__(self, found: Findings, title: str, file: FilePath | None) -> None:
        self.result = found.result
        self._found, self._title = found, title
        self._provenance = _provenance(found, file)
        if file is not None:
            keep_safe(file)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name, unrounded."""
        return {name: table.frame.copy() for name, table in self._found.tables.items()}

    @property
    def methods(self) -> str:
        """The methods of the main analysis, in paragraphs."""
        return "\n\n".join(methods(self._found.analysis, self.result))

    def write(self, path: FilePath) -> list[Path]:
        """Save the page (.html), or its tables as `export` does. Returns the files written."""
        return write_report(self, path)

    def __repr__(self) -> str:
        sentences = answer(self.result, self._found.threshold, self._found.units)
        return "\n".join(map(paragraph, sentences))


def write_report(made: Report, path: FilePath, *inputs: FilePath | None) -> list[Path]:
    """Writes nothing if that would replace one of `inputs`."""
    if checked_format(path, PAGES + FORMATS) not in PAGES:
        return write_tables(list(made._found.tables.values()), path, *inputs)
    from crtcea._presentation.report.page import render

    refuse_overwriting(path, *inputs)
    write_text(path, render(made._found, made._title, made._provenance))
    return [local(path)]


def report(
    data: Trial | Imputed,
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

    The other arguments are those of `analyse`.
    """
    units, values = Units.of(trial_of(data), currency, effect_unit), checked_thresholds(thresholds)
    found = Findings(prepare(data, plan, options, threads), values, units, baseline, models)
    if reason := exposure(found.analysis.records):
        found.result.warnings.append(f"{reason} Do not share this report.")
    warn(found.analysis.new_warnings(found.result))
    return Report(found, str(title), file)


def _provenance(found: Findings, file: FilePath | None) -> dict[str, str]:
    facts = {"Software": f"crtcea {__version__}", "Seed": str(found.plan.seed)}
    if file is not None:
        try:
            with open(local(file), "rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"Cannot read {file}: {error.strerror}. Check the path.") from None
        facts |= {"File": Path(file).name, "SHA-256 of the file": digest}
    records = found.analysis.records
    used = [records.arm_column, records.cluster_column, *records.outcome_columns, *found.columns]
    used = [name for name in used if name is not None]
    table = records.frame[list(dict.fromkeys(used))].to_csv(index=False, lineterminator="\n")
    facts["SHA-256 of the data used"] = hashlib.sha256(table.encode(errors="replace")).hexdigest()
    options = found.result.plan.to_dict().items()
    facts["Plan"] = "; ".join(
        f"{name} = {json.dumps(x, ensure_ascii=False)}" for name, x in options
    )
    return facts
