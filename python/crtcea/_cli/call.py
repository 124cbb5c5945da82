"""A command as it was given, with the trial, the thresholds and the outputs that its flags name."""

import argparse
import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from crtcea._arrays import Floats
from crtcea._cli import console
from crtcea._errors import InputError
from crtcea._exploration.compare import COST_MODELS
from crtcea._files.storage import FilePath, checked_format, place_of, refuse_overwriting
from crtcea._flag_values import items
from crtcea._inference.basis import basis_of
from crtcea._messages import flag_for, shown
from crtcea._plan import OPTIONS, Plan
from crtcea._presentation.basis import basis_sentences
from crtcea._presentation.export import FORMATS, tables_json, write_tables
from crtcea._presentation.formatting import paragraph
from crtcea._presentation.table import Table
from crtcea._presentation.units import Units
from crtcea._spec.changes import laid_over
from crtcea._spec.reading import is_evaluation, read_spec
from crtcea._spec.spec import KEYS, READING, Spec, keys_in
from crtcea._spec.thresholds import THRESHOLDS, checked_thresholds
from crtcea._trial.evaluation import evaluation_from, thresholds_for
from crtcea._trial.read import read_file
from crtcea._trial.trial import Trial, spec_of


class Call(argparse.Namespace):
    """Each flag is an attribute. The trial is read when it is first asked for."""

    def __init__(self, **flags: Any) -> None:
        super().__init__(**flags)
        #: The warnings so far, for a command that also puts them in its output.
        self.warnings: list[str] = []
        if "json" in flags:  # It has `flags.TABLES`.
            self.check_outputs(FORMATS, self.output)

    def changes(self, names: Collection[str]) -> dict[str, Any]:
        """Those of these keys and options that were given as flags."""
        changes = {}
        for name in (name for name in names if (KEYS | OPTIONS)[name].has_flag):
            from_text = (KEYS | OPTIONS)[name].from_text
            if (given := getattr(self, name, None)) is not None:
                changes[name] = from_text(flag_for(name), given) if from_text else given
        if "cluster" in names and self.no_cluster:
            if "cluster" in changes:
                raise InputError("--cluster and --no-cluster disagree. Give one of them.")
            changes["cluster"] = None
        return changes

    @cached_property
    def trial(self) -> Trial:
        return self.read_trial(check_all=True)

    def read_trial(self, check_all: bool) -> Trial:
        """Its spec has every flag laid over any evaluation file or --plan."""
        changes = self.changes([*READING, *OPTIONS, *keys_in("report")])
        spec = read_spec(self.file) if is_evaluation(self.file) else Spec()
        if getattr(self, "plan", None):
            spec = replace(spec, plan=Plan.read(self.plan))
        changed = laid_over(spec, changes)  # A mistake in a flag is no fault of the file's.
        try:
            if spec.path is None:
                trial = read_file(Trial, self.file, changed)
            else:
                trial = evaluation_from(spec, changes, check_all)
        except InputError as error:
            effect = changes.get("effect")
            if isinstance(effect, str) and "," in effect and f"no column {effect!r}" in str(error):
                example = ",".join(f"{name}={i / 2:g}" for i, name in enumerate(items(effect)))
                raise InputError(
                    "--effect names several columns, so it needs the time of each in years. Give "
                    f"them as in --effect {example}."
                ) from None
            raise
        for note in changed.notes:
            console.tell("note", shown(note, "flags"))
        return trial

    def many_thresholds(self) -> Floats:
        return checked_thresholds(thresholds_for(self.trial, THRESHOLDS))

    def one_threshold(self) -> float:
        first, *others = self.many_thresholds()
        if others and self.thresholds is not None:
            raise InputError(f"crtcea {self.command} takes one --threshold. Run it once for each.")
        return float(first)

    def compared_models(self) -> Sequence[str]:
        return spec_of(self.trial).models or (COST_MODELS if self.models is None else ())

    def units(self) -> Units:
        return Units.of(self.trial)

    def named_units(self) -> Units | None:
        """None if the user named none, for a command whose numbers are otherwise bare."""
        spec = spec_of(self.trial)
        return self.units() if spec.currency or spec.effect_unit else None

    def money_note(self) -> list[str]:
        """For a table whose rows have different units."""
        if found := self.named_units():
            return [f"Costs are in {found.currency or 'money'}, and effects in {found.effects}."]
        return []

    def basis(self) -> str:
        """The horizon, the visits and the discount rate, in words."""
        return basis_sentences(basis_of(self.trial))

    def inputs(self) -> tuple[str, str | None]:
        return self.file, getattr(self, "plan", None)

    def check_outputs(self, formats: Sequence[str], *paths: FilePath | None) -> None:
        """Finds a bad path before any work is done."""
        given = [path for path in paths if path is not None]
        places = [place_of(path) for path in given]
        for path, place in zip(given, places, strict=True):
            refuse_overwriting(path, *self.inputs())
            checked_format(path, formats)
            if not os.path.isdir(os.path.dirname(place)):
                raise InputError(f"Cannot write {path}: its folder does not exist. Make it first.")
            if os.path.isdir(place):
                raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
            if places.count(place) > 1:
                raise InputError(f"{path} is named for two outputs. Give each its own file.")

    def save(self, tables: Sequence[Table]) -> None:
        if self.output is not None:
            write_tables(tables, self.output, *self.inputs())

    def show(self, tables: Sequence[Table], opening: Sequence[str] = (), **members: Any) -> None:
        """The sentences of `opening` are for the text, and `members` for the JSON."""
        self.save(tables)
        if self.json:
            print(tables_json(self.trial, tables, **members, warnings=self.warnings))
        else:
            print("\n\n".join([*map(paragraph, opening), *(table.text() for table in tables)]))
