"""The trials of a batch: in memory, in files that a worker reads, and split into subgroups."""

import hashlib
import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crtcea._arrays import Mask
from crtcea._batch.plans import by_name
from crtcea._errors import InputError, silenced, warn
from crtcea._files.columns import categories
from crtcea._files.formats.opening import DATA_SUFFIXES, LOCK_PREFIX
from crtcea._files.storage import FilePath, file_digest, reading
from crtcea._inference.basis import stated_direction
from crtcea._messages import shown
from crtcea._spec.changes import difference, laid_over
from crtcea._spec.reading import is_evaluation
from crtcea._spec.spec import Changes, Spec
from crtcea._trial.arms import value_labelled
from crtcea._trial.evaluation import read_evaluation
from crtcea._trial.read import read_trial
from crtcea._trial.trial import Trial, design_of, people_of, spec_of, valuation_of, warnings_of
from crtcea._words import counted, listing

_HIDDEN = (".", LOCK_PREFIX)
_MOST_SUBGROUPS = 50
NO_VALUE = "(missing)"


@dataclass(frozen=True)
class File:
    path: Path
    digest: str

    def check_unchanged(self) -> None:
        try:
            same = file_digest(self.path) == self.digest
        except OSError as error:
            raise InputError(
                f"A worker cannot read {self.path}: {error.strerror}. Every worker needs the file "
                "at that path; or read it yourself, and pass the Trial."
            ) from None
        if not same:
            raise InputError(f"{self.path} changed during the run. Restore it, or start again.")

    def read(self, keywords: Mapping[str, Any]) -> Trial:
        """Its warnings go with the trial, into each result."""
        with silenced():
            return read_trial(self.path, **keywords)


Source = Trial | File


def named_sources(trials: Any, keywords: Changes | None = None) -> dict[str, Source]:
    """Without names given, a file goes by its own, and a `Trial` by its place from 0. The
    `keywords` are for evaluation files, which are read now."""
    if isinstance(trials, Trial | str | os.PathLike):
        trials = [trials]
    if isinstance(trials, pd.DataFrame) or not isinstance(trials, Iterable):
        _source(trials, {})
    if isinstance(trials, Mapping):
        pairs = list(trials.items())
    else:
        items = sorted(trials, key=str) if isinstance(trials, set | frozenset) else trials
        pairs = [
            (each.name if isinstance(each, Path) else number, each)
            for number, item in enumerate(items)
            for each in (_files(item) if isinstance(item, str | os.PathLike) else [item])
        ]
        if len({name for name, _ in pairs}) < len(pairs):
            pairs = [(each if isinstance(each, Path) else name, each) for name, each in pairs]
    return by_name(((name, _source(each, keywords or {})) for name, each in pairs), "trial")


def shared_spec(sources: Iterable[Source]) -> Spec:
    """What the trials' evaluation files state, for a batch that was given no plans of its own."""
    first, *others = (spec_of(x) if isinstance(x, Trial) else Spec() for x in sources)
    if any((x.plan, x.thresholds) != (first.plan, first.thresholds) for x in others):
        raise InputError(
            "The trials' evaluation files differ in their plans or thresholds, and a batch runs "
            "every plan on every trial. Give the plans to run, or make a batch for each file."
        )
    return first


def was_read_with(keywords: Changes, source: Source) -> bool:
    if isinstance(source, File):
        return True
    spec = spec_of(source)
    return spec.path is not None and not difference(spec, laid_over(spec, keywords))


def digest(source: Source, columns: Iterable[str], by: str | None) -> str:
    """Of a file's bytes, or of all that an analysis with these covariates takes from a trial."""
    if isinstance(source, File):
        return source.digest
    trial, people, valuation = source, people_of(source), valuation_of(source)
    warnings = [*map(shown, warnings_of(trial))]
    words: list[object] = [trial.control, trial.treatment, valuation.terms, warnings, *people.notes]
    words += stated_direction(trial)
    arrays: list[np.ndarray] = list(people.values.values())
    personal = [term.own for terms in valuation.terms.values() for term in terms]
    personal += [valuation.known_cost, people.follow_up.death, people.follow_up.last_seen]
    personal += [*people.follow_up.partly_seen.values(), *people.answers.values()]
    personal += [users.astype(np.float64) for users in people.users.values()]
    arrays += [values for values in personal if values is not None]
    if people.stack:
        arrays += [values[people.stack.rows] for values in people.stack.values.values()]
    for arm in design_of(trial).arms:
        arrays += [arm.rows, arm.clusters]
    try:
        groups = {} if by is None else subgroups(trial, by)
        words += groups
        arrays += groups.values()
    except InputError as error:  # Its rows will have this reason.
        words.append(str(error))
    for name in columns:
        try:
            encoded = people.encoded(name, "covariate")
            words.append(replace(encoded, arrays=(), warnings=tuple(map(shown, encoded.warnings))))
            arrays += encoded.arrays
        except InputError as error:
            words.append(str(error))
    found = hashlib.sha256(repr(words).encode())
    for array in arrays:  # NaN has many bit patterns, and no value is infinite.
        found.update(np.nan_to_num(array.astype("<f8"), nan=np.inf).tobytes())
    return found.hexdigest()


def subgroups(trial: Trial, by: str) -> dict[str, Mask]:
    """Who has each value of a column. People with none are a subgroup too."""
    people = people_of(trial)
    column = people.column_name(by, "subgroups")
    found = categories(people.frame[column])
    if len(found.names) > _MOST_SUBGROUPS:
        raise InputError(
            f"Column {by!r} has {len(found.names):,} values, and there may be {_MOST_SUBGROUPS} "
            "subgroups. Group its values into a new column."
        )
    names = value_labelled(found.names, people.source.value_labels.get(column, {}))
    order = sorted(range(len(names)), key=lambda code: _sort_key(found.names[code]))
    pairs = [(names[code], found.codes == code) for code in order]
    if (blank := found.codes < 0).any():
        pairs.append((NO_VALUE, blank))
    return by_name(pairs, "subgroup")


def _sort_key(label: Hashable) -> tuple[float, str]:
    return (label, "") if isinstance(label, int | float) else (np.inf, str(label))


def _source(item: object, keywords: Changes) -> Source:
    if isinstance(item, Trial):
        return item
    if not isinstance(item, str | os.PathLike):
        raise InputError(
            f"Expected a Trial or the path of a file, not {type(item).__name__}. Make one with "
            "Trial(frame, ...)."
        )
    if is_evaluation(item):
        return read_evaluation(item, **keywords)
    path = Path(os.path.expanduser(item))
    if path.exists() and not path.is_file():
        raise InputError(f"{item} is not a plain file, so it cannot be read twice. Give a file.")
    with reading(item):
        return File(path.absolute(), file_digest(path))


def _files(given: FilePath) -> list[Path]:
    """The path itself, or the data files directly inside it."""
    path = Path(os.path.expanduser(given))
    if not path.is_dir():
        return [path]
    with reading(path):
        inside = sorted(each for each in path.iterdir() if not each.name.startswith(_HIDDEN))
    files = {each for each in inside if each.suffix.lower() in DATA_SUFFIXES and not each.is_dir()}
    if not files:
        raise InputError(
            f"{path} has no file that ends in {', '.join(DATA_SUFFIXES)}. Check the path."
        )
    if others := [each.name for each in inside if each not in files]:
        passed = counted(len(others), "entry", "entries")
        warn([f"Passed over {passed} of {path} that are not data files: {listing(others)}."])
    return sorted(files)
