"""Text that was worded for the analyst at a terminal, as a report's reader should have it."""

import re
from dataclasses import replace

from crtcea._estimators.telling import Telling, arm_name
from crtcea._presentation.report.scope import sentence_case
from crtcea._presentation.table import Table
from crtcea._trial.trial import Trial, design_of, people_of, spec_of

_ORDER = (
    "(?:add|adjust|analyse|check|choose|compare|confirm|consider|convert|correct|do not read|enter"
    "|give|impute|keep|leave|look|make|merge|move|name|prefer|put|raise|recode|remove|rename|report"
    "|run|say|see|set(?! aside)|treat|try|use|write) "
)
#: A sentence that gives an order or names a flag, and an order that ends a statement.
_ADVICE = re.compile(rf"(?i)^{_ORDER}|^(?:if|to|for|otherwise)\b.*, {_ORDER}|\(--\w")
_CLOSING_ADVICE = re.compile(rf"(?:[:;]|, so) {_ORDER}.*")


def without_advice(message: str) -> str:
    """A message says what is so, and then what to do about it. This keeps the first part."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", message)
    kept = [first, *(x for x in rest if not _ADVICE.search(_CLOSING_ADVICE.sub(".", x)))]
    return " ".join(_CLOSING_ADVICE.sub(".", sentence) for sentence in kept)


class Unquoter:
    """Gives the trial's own arms and columns their labels, with no quotation marks."""

    def __init__(self, trial: Trial) -> None:
        self._told = Telling(spec_of(trial), trial)
        self._arms = {str(arm.label) for arm in design_of(trial).arms}
        names = sorted({*self._arms, *map(str, people_of(trial).frame.columns)}, key=len)
        known = "|".join(map(re.escape, reversed(names)))
        self._pattern = re.compile(rf"(?:\b([Aa]rm) )?(['\"])((?:{known})(?:=[^']*)?)\2")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(self._plain, text)

    def table(self, table: Table) -> Table:
        header, notes = list(map(self, table.header)), list(map(self, table.notes))
        return replace(table, title=self(table.title), header=header, notes=notes)

    def _plain(self, found: re.Match[str]) -> str:
        word, _, name = found.groups()
        if word:
            return sentence_case(arm_name(name)) if word == "Arm" else arm_name(name)
        return name if name in self._arms else self._told.column(name)
