"""Trial files."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import IO, Any

import numpy as np

from crtcea import _checks
from crtcea._errors import InputError, explained_by, naming
from crtcea._files.formats.contents import Contents, Request
from crtcea._files.formats.decoding import known_encoding
from crtcea._files.formats.opening import name_of, read_table
from crtcea._files.numerals import MARKS
from crtcea._files.storage import FilePath, keep_safe
from crtcea._trial.outcomes import named_columns
from crtcea._trial.trial import Trial

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(Trial).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY
}
KEYWORDS = (*_DEFAULTS, "sheet", "encoding")


class FileTrial(Trial):
    """A `Trial` that knows its file, as `read_trial` returns it."""

    def __init__(self, contents: Contents, keywords: dict[str, Any]) -> None:
        self._source = contents.source
        # A doubt about the file, as of its encoding, may be why its data are refused.
        with naming(contents.source.name), explained_by(contents.source.warnings):
            super().__init__(contents.frame, **keywords)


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
    _checks.known_keys("option", keywords, KEYWORDS)
    if name_of(path).lower().endswith(".toml"):
        raise InputError(f"{name_of(path)} holds no data. For an evaluation, use read_evaluation.")
    options = _DEFAULTS | keywords
    if options["decimal"] is not None:
        _checks.choice("decimal", options["decimal"], MARKS)
    request = Request(
        name=name_of(path),
        groups=[options[role] for role in ("arm", "cluster") if options[role] is not None],
        outcomes=_columns_in_file(options),
        ids=[options[role] for role in ("cluster", "person") if options[role] is not None],
        decimal=options["decimal"],
        sheet=None if sheet is None else str(sheet),
        encoding=None if encoding is None else known_encoding(encoding),
    )
    keep_safe(request.name)
    with naming(request.name):
        return FileTrial(read_table(path, request), keywords)


def _columns_in_file(options: Mapping[str, Any]) -> list[str]:
    """The outcomes' columns. A utility that has dimensions is there only as those."""
    answers = options["dimensions"] if isinstance(options["dimensions"], Mapping) else {}
    names = named_columns(options["cost"], options["effect"])
    return [column for name in names for column in named_columns(answers.get(name, name), ())]


def read_people(path: FilePath, outcomes: Mapping[str, Any]) -> Trial:
    """A file whose people have no arms or clusters. Each is put in a cluster of their own, and the
    two arms take them in turn."""
    columns = named_columns(outcomes["cost"], outcomes["effect"])
    request = Request(name_of(path), [], columns, [], None, None, None)
    keep_safe(request.name)
    with naming(request.name):
        contents = read_table(path, request)
        places = np.arange(len(contents.frame))
        frame = contents.frame.assign(**{" arm": places % 2, " cluster": places})
        return FileTrial(
            replace(contents, frame=frame), {"arm": " arm", "cluster": " cluster", **outcomes}
        )
