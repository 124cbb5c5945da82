"""From a trial to its report."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from crtcea import _checks
from crtcea._errors import InputError, warn
from crtcea._evaluation.evaluation import stated, stated_thresholds
from crtcea._exploration.compare import COST_MODELS
from crtcea._files.storage import (
    FilePath,
    checked_format,
    keep_safe,
    local,
    refuse_overwriting,
    write_files,
)
from crtcea._imputation.imputed import Data, opened, trial_of
from crtcea._inference.analyse import prepare
from crtcea._inference.result import THRESHOLDS, Thresholds, checked_thresholds, shared_warnings
from crtcea._options import Implied
from crtcea._plan import Plan
from crtcea._presentation.export import FORMATS, tables_json, write_tables
from crtcea._presentation.formatting import paragraph
from crtcea._presentation.report.findings import Findings
from crtcea._presentation.report.methods import methods
from crtcea._presentation.sentences import answer
from crtcea._presentation.units import Units
from crtcea._trial.exposure import exposure
from crtcea._trial.trial import records_of
from crtcea._version import __version__

TITLE = Implied("Cost-effectiveness of a cluster randomised trial")
ENDINGS = (".html", ".htm", ".docx", ".json", *FORMATS)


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
        """Save the page (.html) or the Word document (.docx); or the tables, as .json or as
        `export` does. Returns the files written."""
        return write_report(self, path)

    def __repr__(self) -> str:
        sentences = answer(self.result, self._found.threshold, self._found.units)
        return "\n".join(map(paragraph, sentences))


def write_report(made: Report, path: FilePath, *inputs: FilePath | None) -> list[Path]:
    """Writes nothing if that would replace one of `inputs`."""
    found, ending = made._found, checked_format(path, ENDINGS)
    if ending in FORMATS:
        return write_tables(list(found.tables.values()), path, *inputs)
    refuse_overwriting(path, *inputs)
    content: str | bytes
    if ending == ".json":
        warnings = shared_warnings(found.result)
        content = tables_json(found.trial, found.tables.values(), warnings=warnings) + "\n"
    else:
        from crtcea._presentation.report.document import laid_out

        has_title, images = (
            not isinstance(made._title, Implied),
            "png" if ending == ".docx" else "svg",
        )
        document = laid_out(found, made._title, has_title, made._provenance, images)
        if ending == ".docx":
            from crtcea._presentation.report.word import word_bytes

            content = word_bytes(document)
        else:
            from crtcea._presentation.report.page import page_text

            content = page_text(document)
    write_files({local(path): content})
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
    trial = trial_of(data := opened(data))
    statement, units = stated(trial), Units.of(trial, currency, effect_unit)
    values = checked_thresholds(stated_thresholds(trial, thresholds))
    if isinstance(title, Implied) and not any(arm.is_clustered for arm in records_of(trial).arms):
        title = Implied(title.replace("cluster ", ""))
    title = statement.title or title if isinstance(title, Implied) else str(title)
    baseline = _checks.names("baseline", baseline) or statement.baseline
    models = statement.models or models if models is COST_MODELS else models
    found = Findings(prepare(data, plan, options, threads), values, units, baseline, models)
    if reason := exposure(found.analysis.records):
        found.result.warnings.append(f"{reason} Do not share this report.")
    warn(found.analysis.new_warnings(found.result))
    return Report(found, title, statement.data_file or file)


def _provenance(found: Findings, file: FilePath | None) -> dict[str, str]:
    facts = {"Software": f"crtcea {__version__}", "Seed": str(found.plan.seed)}
    for name, path in (("file", file), ("evaluation file", found.statement.path)):
        if path is None:
            continue
        try:
            with open(local(path), "rb") as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        facts |= {name.capitalize(): Path(path).name, f"SHA-256 of the {name}": digest}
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
