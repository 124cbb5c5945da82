"""Trial files."""

from collections.abc import Mapping
from typing import IO, Any, TypeVar

import numpy as np

from crtcea import _checks
from crtcea._errors import InputError, naming
from crtcea._files.formats.contents import Contents, Request
from crtcea._files.formats.decoding import known_encoding
from crtcea._files.formats.opening import name_of, read_table
from crtcea._files.storage import FilePath, keep_safe
from crtcea._spec.changes import laid_over
from crtcea._spec.outcomes import named_columns
from crtcea._spec.reading import is_evaluation
from crtcea._spec.spec import READING, Spec
from crtcea._trial.trial import Trial, trial_from

_Kind = TypeVar("_Kind", bound=Trial)


def read_trial(
    path: FilePath | IO[Any],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    **keywords: Any,
) -> Trial:
    """Read a text, Excel, OpenDocument, Stata, SPSS, SAS, R or Parquet file, told by its content.

    Args:
        path: A path, an open file, or "-" for standard input.
        sheet: A workbook's sheet, or a data frame in R data. By default, the one with the columns.
        encoding: Of the file's text, such as "cp1251". By default Unicode or Windows-1252.
        **keywords: Those of `Trial`.
    """
    _checks.known_keys("option", keywords, READING)
    if is_evaluation(name_of(path)):
        raise InputError(f"{name_of(path)} holds no data. For an evaluation, use read_evaluation.")
    spec = laid_over(Spec(), {"sheet": sheet, "encoding": encoding, **keywords})
    return read_file(Trial, path, spec)


def read_file(kind: type[_Kind], path: FilePath | IO[Any], spec: Spec) -> _Kind:
    # A utility that has dimensions is in the file only as those.
    answers, outcomes = spec.dimensions or {}, named_columns(spec.cost, spec.effect)
    request = Request(
        name=name_of(path),
        groups=[name for name in (spec.arm, spec.cluster) if name is not None],
        outcomes=[x for name in outcomes for x in named_columns(answers.get(name, name), ())],
        ids=[name for name in (spec.cluster, spec.person, spec.site, *spec.subclusters) if name],
        decimal=spec.decimal,
        sheet=None if spec.sheet is None else str(spec.sheet),
        encoding=None if spec.encoding is None else known_encoding(spec.encoding),
    )
    contents = _contents(path, request)
    return trial_from(kind, contents.frame, contents.source, spec)


def read_people(path: FilePath, outcomes: Mapping[str, Any]) -> Trial:
    """A file whose people have no arms or clusters. Each is put in a cluster of their own, and the
    two arms take them in turn."""
    spec = laid_over(Spec(arm=" arm", cluster=" cluster"), outcomes)
    contents = _contents(
        path, Request(name_of(path), [], named_columns(spec.cost, spec.effect), [])
    )
    places = np.arange(len(contents.frame))
    frame = contents.frame.assign(**{" arm": places % 2, " cluster": places})
    return trial_from(Trial, frame, contents.source, spec)


def _contents(path: FilePath | IO[Any], request: Request) -> Contents:
    keep_safe(request.name)
    with naming(request.name):
        return read_table(path, request)
