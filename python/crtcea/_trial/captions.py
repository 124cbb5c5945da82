"""The words that a file has for its columns and codes, for whatever people read."""

import re
from collections import Counter
from collections.abc import Hashable

from crtcea._files.text import as_float
from crtcea._plan import Plan
from crtcea._trial.people import People


class Captions:
    """Whatever has no label keeps its own name."""

    def __init__(self, people: People) -> None:
        codes = {**people.source.value_labels, **people.level_labels}
        self._codes = {str(name): dict(each) for name, each in codes.items()}
        self._chosen = people.column_labels
        given = {**people.source.variable_labels, **self._chosen}
        names = list(dict.fromkeys([*map(str, people.frame.columns), *self._chosen]))
        labels = {name: given[name] for name in names if given.get(name)}
        uses = Counter(labels.get(name, name) for name in names)
        #: Those that have a label. One that two columns would share gains the name.
        self.columns = {
            name: label if uses[label] == 1 else f"{label} ({name})"
            for name, label in labels.items()
            if label != name
        }

    def column(self, name: object) -> str:
        return self.columns.get(str(name), str(name))

    def level(self, name: str, code: Hashable) -> str:
        for known, label in self._codes.get(name, {}).items():
            if label and (str(known) == str(code) or as_float(known) == as_float(code)):
                return label
        return str(code)

    def term(self, text: object) -> str:
        """A column, or one of its levels as NAME=CODE."""
        text = str(text)
        if text not in self.columns:
            for name in (*self.columns, *self._codes):
                if text.startswith(f"{name}="):
                    return f"{self.column(name)}: {self.level(name, text[len(name) + 1 :])}"
        return self.column(text)

    def coded(self, name: str, codes: list[float]) -> str:
        """A column of two codes, which the models take as a number."""
        if len(codes) != 2 or any(self.level(name, code) == str(code) for code in codes):
            return self.column(name)
        key = ", ".join(f"{code:g} = {self.level(name, code)}" for code in codes)
        return f"{self.column(name)} ({key})"

    def parameter(self, text: str, terms: list[str]) -> str:
        """One of an imputation model, which the core names after one or two of its `terms`."""
        if not (self.columns or self._codes):
            return text
        term = "|".join(map(re.escape, sorted([*terms, "intercept"], key=len, reverse=True)))
        kind = "log SD of |root ICC of |(?:cluster )?correlation of |"
        found = re.fullmatch(f"({kind})({term})((?: > 0)?(?: on | and )?)({term})?( > 0|)", text)
        if not found:
            return text
        return f"{found[1]}{self.term(found[2])}{found[3]}{self.term(found[4] or '')}{found[5]}"

    def explained(self, sentence: str, for_readers: bool = False) -> str:
        """With its label after each quoted column or level, whose name the user may need. Readers
        need no name that the user has chosen other words for."""

        def explain(found: re.Match[str]) -> str:
            label = self.term(found[1])
            if for_readers and found[1] in self._chosen:
                return f"'{label}'"
            return found[0] if label == found[1] else f"{found[0]} ({label})"

        names = "|".join(map(re.escape, [*self.columns, *self._codes]))
        pattern = f"(?<![Aa]rm )'((?:{names})(?:=[^']*)?)'"
        return re.sub(pattern, explain, sentence) if names else sentence


def covariate_labels(people: People, plan: Plan) -> dict[str, str]:
    """By the names that the plan gives the covariates."""
    if not (people.source.variable_labels or people.column_labels):
        return {}
    labels = Captions(people).columns
    own = {x: people.column_name(x, "covariate") for names in plan.adjust.values() for x in names}
    return {given: labels[name] for given, name in own.items() if name in labels}
