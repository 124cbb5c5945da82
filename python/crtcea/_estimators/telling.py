"""How an analysis is told: in the past tense by a report, and in the future by an analysis plan."""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from crtcea._errors import InputError
from crtcea._files.columns import loose_key
from crtcea._imputation.valued import Valued
from crtcea._spec.spec import Spec
from crtcea._spec.values import several
from crtcea._trial.captions import Captions
from crtcea._trial.trial import Trial, design_of, people_of, spec_of
from crtcea._words import and_list, when


def arm_name(label: object) -> str:
    """A code reads as "arm 2", and words as "the Usual care arm"."""
    text = str(label)
    if re.search(r"(?i)^arm\b", text):
        return text
    if re.search(r"(?i)\b(arm|group)$", text):
        return f"the {text}"
    return f"arm {text}" if len(text) < 2 or re.fullmatch(r"[-\d.]+", text) else f"the {text} arm"


@dataclass(frozen=True, eq=False)
class Telling:
    """The tense, the user's words, and whatever is known of the design and the data."""

    spec: Spec
    #: None before there are any data. For a scenario it is the base case's.
    trial: Trial | None = None
    #: The completed data, if they are those of `spec`.
    valued: Valued | None = None

    def __call__(self, past: str, infinitive: str) -> str:
        return past if self.trial is not None else f"will {infinitive}"

    @property
    def was(self) -> str:
        return self("was", "be")

    @property
    def were(self) -> str:
        return self("were", "be")

    @property
    def had(self) -> str:
        return self("had", "have")

    def given(self, past: str, present: str) -> str:
        """A verb in a clause of condition, which takes no "will"."""
        return past if self.trial is not None else present

    @cached_property
    def _captions(self) -> Captions | None:
        return None if self.trial is None else Captions(people_of(self.trial))

    def column(self, name: object) -> str:
        if self._captions:
            return self._captions.term(name)
        effect, usual = self.spec.effect, str(name)
        if isinstance(effect, Mapping) and usual in effect and not self.spec.lower_is_better:
            time = several(effect[usual])[-1]
            usual = usual if isinstance(time, str) else f"Utility at {when(time)}"
        return self.spec.labels.columns.get(str(name), usual)

    def columns(self, names: object) -> str:
        return and_list(map(self.column, several(names)))

    def level(self, column: str, code: Hashable) -> str:
        if self._captions:
            return self._captions.level(column, code)
        return self.spec.labels.levels.get(column, {}).get(str(code), str(code))

    def label(self, arm: object) -> str:
        if self.trial is not None:
            with suppress(InputError):  # A scenario may have arms of its own.
                design = design_of(self.trial)
                return str(design.arms[design.place(arm, "arm")].label)
        words = {loose_key(code): label for code, label in self.spec.labels.arms.items()}
        return words.get(loose_key(str(arm)), str(arm))

    def arm(self, arm: object) -> str:
        return arm_name(self.label(arm))

    @property
    def _has_own_clusters(self) -> bool:
        if self.trial is None:
            return False
        base = spec_of(self.trial)
        return (base.cluster, base.unclustered) == (self.spec.cluster, self.spec.unclustered)

    @property
    def is_clustered(self) -> bool:
        if self.trial is not None and self._has_own_clusters:
            return design_of(self.trial).is_clustered
        return self.spec.cluster is not None

    @property
    def unclustered(self) -> list[str]:
        """The names of the arms that have no clusters, if any other has them."""
        if not self.is_clustered:
            return []
        if self.trial is not None and self._has_own_clusters:
            arms = design_of(self.trial).shown_arms
            return [arm_name(arm.label) for arm in arms if not arm.is_clustered]
        return [self.arm(x) for x in several(self.spec.unclustered)]

    @property
    def may_have_zero_costs(self) -> bool:
        """False if the data or the plan rule them out."""
        if self.valued is None:
            return self.spec.plan.zero_costs != "drop"
        costs = self.valued.observed("cost")
        has_zeros = any((arm.of(costs) == 0).any() for arm in self.valued.dataset.whole_arms)
        return has_zeros or self.valued.has_zero_costs()
