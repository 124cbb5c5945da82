"""The words that a file or the user has for arms, columns and codes, for whatever people read."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace

from crtcea._errors import InputError
from crtcea._files.columns import categories, loose_key
from crtcea._files.text import as_float, key
from crtcea._plan import Plan
from crtcea._spec.spec import Spec
from crtcea._trial.arms import find_arm, value_labelled
from crtcea._trial.costing import spent_on
from crtcea._trial.design import Design
from crtcea._trial.people import People
from crtcea._words import suggestion, when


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
        kind = "log SD of |root (?:\\S*cluster )?ICC of |(?:\\S*cluster )?correlation of |"
        part = r"(?: > 0| and \d+ more)?"  # Whether it is positive, or the rest of its form.
        found = re.fullmatch(f"({kind})({term})({part}(?: on | and )?)({term})?({part})", text)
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


def with_labels(people: People, spec: Spec) -> People:
    """With the user's own words, if there is an evaluation file or a linked one."""
    if spec.path is None and not spec.files:
        return people
    return replace(
        people,
        column_labels=_column_labels(people, spec),
        level_labels=dict(_level_labels(people, *each) for each in spec.labels.levels.items()),
    )


def with_arm_labels(people: People, design: Design, spec: Spec) -> Design:
    """With the user's own words. An arm still answers to its code."""
    labels, every, words = spec.labels, design.names + design.left_out, {}
    for code, label in labels.arms.items():
        try:
            words[find_arm(code, every, "labels.arms")] = label
        except InputError:  # Saved imputations of two arms keep no trace of any others.
            if people.stack is None or spec.treatment is None:
                raise
            every += ((label, code),)
    codes = [names[-1] for names in every]
    new = value_labelled(codes, {codes[place]: label for place, label in words.items()})
    every = tuple((new[i], *names) if i in words else names for i, names in enumerate(every))
    count = len(design.names)
    return replace(design, names=every[:count], left_out=every[count:])


def _column_labels(people: People, spec: Spec) -> dict[str, str]:
    """A visit's column that has no label is called after its item and its time."""
    headers, items = list(map(str, people.frame.columns)), people.items
    listed = (rows[0].item for rows in people.resources.listed.rows.values())
    named = (*listed, *spent_on(spec), *people.resources.items.values(), *headers)
    known, found = {key(name): name for name in named}, {}
    for name, label in spec.labels.columns.items():
        visits = [x for x in headers if key(x).startswith(f"{key(name)}_")]
        if key(name) in known:
            found[known[key(name)]] = label
        elif visits:  # A column of a file with a row for each visit.
            found |= {x: f"{label}, visit {x[len(name) + 1 :]}" for x in visits}
        else:
            raise InputError(
                f"There is no column {name!r} to label. {suggestion(name, known.values())}"
            )
    usual = {x: f"Utility at {when(time)}" for x, time in people.follow_up.visits.items()}
    for column, (_, end) in people.follow_up.periods.items():
        item = found.get(items[column], "Cost" if len(set(items.values())) == 1 else items[column])
        usual[column] = item if column in people.resources.spending else f"{item} to {when(end)}"
    usual |= {"baseline_cost": "Cost before randomisation"} if "baseline_cost" in headers else {}
    return {x: text for x, text in usual.items() if x not in people.source.variable_labels} | found


def _level_labels(
    people: People, name: str, given: Mapping[str, str]
) -> tuple[str, dict[Hashable, str]]:
    """A code that nobody has may be labelled too, so long as one is used. The data's own
    labels stay for the other codes."""
    column = people.column_name(name, "labels of levels")
    words = {loose_key(code): label for code, label in given.items()}
    used = categories(people.frame[column]).names
    found = {code: words[loose_key(code)] for code in used if loose_key(code) in words}
    if not found:
        raise InputError(
            f"labels.levels.{name} labels no value that the column has. Give its own codes."
        )
    return column, {**people.source.value_labels.get(column, {}), **found}
