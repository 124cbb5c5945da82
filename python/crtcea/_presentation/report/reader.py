"""Text that was worded for the analyst at a terminal, as a report's reader should have it."""

import re
from dataclasses import replace

from crtcea._estimators.telling import Telling, arm_name
from crtcea._presentation.report.scope import sentence_case
from crtcea._presentation.table import Table
from crtcea._trial.captions import Captions
from crtcea._trial.trial import Trial, design_of, people_of, spec_of
from crtcea._trial.variables import CLUSTER_SIZE

#: Before "the" or "it", a word is a verb unless it is one of these, of which English has few.
_NOT_VERBS = (
    "about|above|across|after|against|all|also|although|among|and|as|at|because|before|below|beside"
    "|between|beyond|both|but|by|despite|during|either|even|for|from|half|hence|here|how|if|in|like"
    "|most|neither|nor|not|now|of|often|on|once|only|or|otherwise|outside|over|perhaps|since|so"
    "|still|than|that|then|there|therefore|though|through|thus|to|twice|under|unless|unlike|until"
    r"|what|when|where|whether|which|while|with|within|without|yet|\w+(?:ed|ing|ly|s)"
    "|gave|kept|left|made|read|took"
)
#: The verbs that give an order with no such word after them.
_VERBS = (
    "add|adjust|analyse|apply|check|choose|compare|confirm|consider|convert|correct|do not read"
    "|enter|fill|give|impute|keep|leave|look|make|merge|move|name|prefer|put|raise|recode|remove"
    "|rename|report|run|say|see|set(?! aside)|treat|try|use|write"
)
_OBJECT = r"(?:the|an?|any|it|them|those|these|your)\b"
_ORDER = rf"(?:otherwise )?(?:(?:{_VERBS}) |(?!(?:{_NOT_VERBS}) )[a-z]+ {_OBJECT})"
#: A sentence that gives an order or names a flag, and an order that ends a statement.
_ADVICE = re.compile(rf"(?i)^{_ORDER}|^(?:if|to|for|otherwise)\b.*, {_ORDER}|\(--\w")
_CLOSING_ADVICE = re.compile(rf"(?:[:;](?: (?:if|to|for) [^,]*,)?|, so) {_ORDER}.*")


def without_advice(message: str) -> str:
    """A message says what is so, and then what to do about it. This keeps the first part."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", message)
    kept = [first, *(x for x in rest if not _ADVICE.search(_CLOSING_ADVICE.sub(".", x)))]
    return " ".join(_CLOSING_ADVICE.sub(".", sentence) for sentence in kept)


class Unquoter:
    """Gives the trial's own arms and columns their labels, with no quotation marks."""

    def __init__(self, trial: Trial) -> None:
        self._told = Telling(spec_of(trial), trial)
        self._labels = Captions(people_of(trial)).columns
        self._arms = {str(arm.label) for arm in design_of(trial).arms}
        columns = map(str, people_of(trial).frame.columns)
        names = sorted({*self._arms, *columns, CLUSTER_SIZE}, key=len)
        known = "|".join(map(re.escape, reversed(names)))
        self._pattern = re.compile(rf"(?:\b([Aa]rm) )?(['\"])((?:{known})(?:=[^']*)?)\2")

    def __call__(self, text: str) -> str:
        for name, label in self._labels.items():  # Where a message gives both, one will do.
            text = text.replace(f"'{name}' ({label})", f"'{name}'")
        return self._pattern.sub(self._plain, text)

    def table(self, table: Table) -> Table:
        header, notes = list(map(self, table.header)), list(map(self, table.notes))
        return replace(table, title=self(table.title), header=header, notes=notes)

    def _plain(self, found: re.Match[str]) -> str:
        word, _, name = found.groups()
        if word:
            return sentence_case(arm_name(name)) if word == "Arm" else arm_name(name)
        return name if name in self._arms else self._told.column(name)
