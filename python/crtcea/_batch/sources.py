"""The trials of a batch: in memory, in files that a worker reads, and split into subgroups."""

import copy
import hashlib
import os
import threading
import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crtcea._batch.plans import by_name
from crtcea._data.arms import split_arms
from crtcea._data.columns import MOST_LEVELS, Mask, labels
from crtcea._data.read import read_trial
from crtcea._data.trial import Trial
from crtcea._errors import CrtceaWarning, InputError, counted, listing, warn

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".dta", ".sav", ".sas7bdat", ".xpt", ".parquet")
#: Python's warning filters are shared by all threads, and a Dask worker may have several.
_CATCHING = threading.Lock()

BLANK = "(missing)"


@dataclass(frozen=True)
class File:
    path: Path
    digest: str

    def check_unchanged(self) -> None:
        try:
            same = _file_digest(self.path) == self.digest
        except OSError as error:
            raise InputError(
                f"A worker cannot read {self.path}: {error.strerror}. Every worker needs the file "
                "at that path; or read it yourself, and pass the Trial."
            ) from None
        if not same:
            raise InputError(f"{self.path} changed during the run. Restore it, or start again.")

    def read(self, keywords: Mapping[str, Any]) -> Trial:
        """Its warnings go with the trial, into each result."""
        with _CATCHING, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            trial = read_trial(self.path, **keywords)
        ours = [str(each.message) for each in caught if each.category is CrtceaWarning]
        trial._warnings = list(dict.fromkeys([*ours, *trial._warnings]))
        return trial


Source = Trial | File


def named_sources(trials: Any) -> dict[str, Source]:
    """Without names given, a file goes by its own, and a `Trial` by its place from 0."""
    if isinstance(trials, Trial | str | os.PathLike):
        trials = [trials]
    if isinstance(trials, pd.DataFrame) or not isinstance(trials, Iterable):
        _source(trials)
    if isinstance(trials, Mapping):
        pairs = list(trials.items())
    else:
        items = sorted(trials, key=str) if isinstance(trials, set | frozenset) else trials
        pairs = [
            (each.name if isinstance(each, Path) else number, each)
            for number, item in enumerate(items)
            for each in (_files(Path(item)) if isinstance(item, str | os.PathLike) else [item])
        ]
        if len({name for name, _ in pairs}) < len(pairs):
            pairs = [(each if isinstance(each, Path) else name, each) for name, each in pairs]
    return by_name(((name, _source(each)) for name, each in pairs), "trial")


def digest(source: Source) -> str:
    """Of the data and of the roles of its columns."""
    if isinstance(source, File):
        return source.digest
    frame = source._frame
    kinds = [
        (kind.categories.tolist(), kind.ordered) if isinstance(kind, pd.CategoricalDtype) else None
        for kind in frame.dtypes
    ]
    roles = source._arm_column, source._cluster_column, source._terms, source._categorical
    text = repr((list(frame.columns), kinds, roles, source.control, source._warnings))
    values = pd.util.hash_pandas_object(frame, index=False, categorize=False)
    return hashlib.sha256(text.encode() + values.to_numpy().tobytes()).hexdigest()


def subgroups(trial: Trial, by: str) -> dict[str, Mask]:
    """Who has each value of a column. People with none are a subgroup too."""
    codes, found = labels(trial._frame[trial._column_name(by, "subgroups")])
    if len(found) > MOST_LEVELS:
        raise InputError(
            f"Column {by!r} has {len(found):,} values, and there may be {MOST_LEVELS} subgroups. "
            "Group its values into a new column."
        )
    order = sorted(range(len(found)), key=lambda code: _sort_key(found[code]))
    pairs = [(found[code], codes == code) for code in order]
    if (codes < 0).any():
        pairs.append((BLANK, codes < 0))
    return by_name(pairs, "subgroup")


def subgroup(trial: Trial, members: Mask) -> Trial:
    """The trial that these rows alone would have made."""
    for arm in trial._arms:
        if not members[arm.rows].any():
            raise InputError(
                f"Nobody in arm {arm.label!r} is in this subgroup. Merge it with another."
            )
    part = copy.copy(trial)
    part._frame = frame = trial._frame.iloc[np.flatnonzero(members)]
    part._values = {name: values[members] for name, values in trial._values.items()}
    part._arms = split_arms(frame[trial._arm_column], frame[trial._cluster_column])
    part._control = [arm.label for arm in part._arms].index(trial.control)
    for arm in part._arms:
        part._check_arm(arm, " in this subgroup")
    return part


def _sort_key(label: Hashable) -> tuple[float, str]:
    return (label, "") if isinstance(label, int | float) else (np.inf, str(label))


def _source(item: object) -> Source:
    if isinstance(item, Trial):
        return item
    if not isinstance(item, str | os.PathLike):
        raise InputError(
            f"Expected a Trial or the path of a file, not {type(item).__name__}. Make one with "
            "Trial(frame, ...)."
        )
    path = Path(item)
    if path.exists() and not path.is_file():
        raise InputError(f"{item} is not a plain file, so it cannot be read twice. Give a file.")
    try:
        return File(path.absolute(), _file_digest(path))
    except OSError as error:
        raise InputError(f"Cannot read {item}: {error.strerror}. Check the path.") from None


def _files(path: Path) -> list[Path]:
    """The path itself, or the data files directly inside it."""
    if not path.is_dir():
        return [path]
    try:
        inside = sorted(each for each in path.iterdir() if not each.name.startswith("."))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    files = {each for each in inside if each.suffix.lower() in _SUFFIXES and not each.is_dir()}
    if not files:
        raise InputError(f"{path} has no file that ends in {', '.join(_SUFFIXES)}. Check the path.")
    if others := [each.name for each in inside if each not in files]:
        passed = counted(len(others), "entry", "entries")
        warn([f"Passed over {passed} of {path} that are not data files: {listing(others)}."])
    return sorted(files)


def _file_digest(path: Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
