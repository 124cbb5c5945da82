"""A trial's data, checked."""

import copy
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, TypeVar

import pandas as pd

from crtcea._arrays import Floats, Mask
from crtcea._errors import InputError, warn
from crtcea._files.source import Source
from crtcea._files.text import key
from crtcea._messages import keyword
from crtcea._spec.changes import laid_over
from crtcea._spec.outcomes import CostColumns, Discount, Utilities, VisitTime
from crtcea._spec.spec import KEYS, Changes, Spec
from crtcea._spec.values import Intervention, Outcome
from crtcea._trial.assembly import assemble, with_effect
from crtcea._trial.baseline_cost import rebased, with_kept_note
from crtcea._trial.captions import with_arm_labels, with_labels
from crtcea._trial.costing import INTERVENTION, cost_columns
from crtcea._trial.design import Design
from crtcea._trial.eq5d import ValueSetGiven
from crtcea._trial.intervention import with_blanks_to_impute
from crtcea._trial.levels import with_levels
from crtcea._trial.missing_codes import MissingValues
from crtcea._trial.people import People
from crtcea._trial.support import check_arm
from crtcea._trial.valuation import Valuation, valuation_for
from crtcea._words import and_list


class Trial:
    """A randomised trial, with a row for each person. The frame is copied.

    Names of columns and of arms match whatever their case and stray spaces.

    Args:
        frame: The data. Missing values are NaN, None, NA, or text such as "NA" and ".".
        arm, cluster: The columns that say where each person belongs. `cluster` is None if people
            were randomised one by one.
        unclustered: The labels of any arms whose people have no clusters.
        subclusters: Columns of groups within the clusters, from the larger to the smaller.
        site: The column of the sites within which people or clusters were randomised.
        period: The column of each row's period, in a stepped wedge or a crossover. With `person`,
            somebody may have a row in each period.
        transition: How many periods to leave out after a cluster changes arm.
        cost: A column; a list of columns to add up; or {column: years at its period's end}.
        unit_costs: {column: price}, for the costs that are counts. A name such as "gp" stands for
            gp1, gp2 and so on.
        cost_categories: {name: columns}. By default each item, such as "gp", is a category.
        perspective: The categories to count. By default all, with "intervention" among them.
        intervention: {arm label: `Intervention`}, for the cost of the treatment itself.
        effect: A column, or `Utilities` to turn into QALYs.
        lower_is_better: Whether less of the effect is better, as with a score of symptoms.
        value_set: As for `eq5d`, if the utilities are five-digit codes or have `dimensions`.
        dimensions: {utility: its five columns of EQ-5D answers}.
        demographics: {"age": column, "sex": column}, if the value set needs them.
        randomised: The column of the date of randomisation. Any column of years may then be dates.
        dates: "day-first", "month-first" or "year-first". By default the dates must show which.
        horizon: The years that count, if they end before the last visit.
        gates: {count: the column of yes or no that comes before it}. "No" makes the count zero.
        quantities: {new count: columns to multiply, or {"start": column, "end": column}}.
        baseline_costs: Columns from before randomisation, which make the column baseline_cost.
        recode: {new category: {"column": column, and "bands": limits or "levels": {new: old}}}.
        files: {name: keys}, for files or frames that are linked by `person`. See docs/files.md.
        prices, inflation: A price list and an index, each as a path, a frame, or {"file": path,
            "sheet": name}. Prices are inflated to `price_year`.
        death: A column of years from randomisation to death, which is blank for the living.
        last_seen: A column of years to which each person is known to have lived, which is blank
            for those who were followed to the end. Any later death is imputed.
        control: The control arm's label. It may be left out if the labels leave no doubt.
        treatment: One other arm's label, to leave out the rest.
        clusters_restart: Whether the same id in each arm is two different clusters.
        drop_missing_arm: Whether to leave out rows that have no arm. A note counts them.
        missing_values: Codes for a missing value, as [-99, "refused"] or {column: codes}.
        decimal: "." or ",", for numbers held as text. By default the numbers must show which.
        categorical: Columns of numbers that stand for unordered categories.
        discount: A yearly rate, or {"cost": rate, "effect": rate}, from the second year on.
        person, visit: The person's id, and for data with a row for each visit, the visit. A column
            that changes between visits becomes one for each, named `column_visit`.
        times: With `person` and `visit`, {visit: years}. `cost` is then added up over the visits
            after time 0, and `effect` is a utility.
    """

    _spec: Spec
    _people: People
    _design: Design
    _valuation: Valuation

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        arm: str = Spec.arm,
        cluster: str | None = Spec.cluster,
        cost: CostColumns = Spec.cost,
        effect: str | Utilities = Spec.effect,
        control: Hashable | None = None,
        treatment: Hashable | None = None,
        clusters_restart: bool = False,
        drop_missing_arm: bool = False,
        missing_values: MissingValues | None = None,
        decimal: str | None = None,
        categorical: Sequence[str] = (),
        discount: Discount = 0.0,
        person: str | None = None,
        visit: str | None = None,
        times: Mapping[Any, VisitTime] | None = None,
        unclustered: Sequence[Hashable] = (),
        unit_costs: Mapping[str, float] | None = None,
        cost_categories: Mapping[str, Sequence[str]] | None = None,
        perspective: Sequence[str] | None = None,
        intervention: Mapping[Any, Intervention] | None = None,
        value_set: ValueSetGiven | None = None,
        dimensions: Mapping[str, Sequence[str]] | None = None,
        demographics: Mapping[str, str] | None = None,
        death: str | None = None,
        last_seen: str | None = None,
        lower_is_better: bool = False,
        randomised: str | None = None,
        dates: str | None = None,
        horizon: float | None = None,
        gates: Mapping[str, str] | None = None,
        quantities: Mapping[str, Any] | None = None,
        baseline_costs: Sequence[str] = (),
        recode: Mapping[str, Mapping[str, Any]] | None = None,
        files: Mapping[str, Mapping[str, Any]] | None = None,
        prices: Any = None,
        inflation: Any = None,
        price_year: str | int | None = None,
        subclusters: Sequence[str] = (),
        site: str | None = None,
        period: str | None = None,
        transition: int | None = None,
    ) -> None:
        given = {x: own for x, own in locals().items() if x in KEYS and own is not getattr(Spec, x)}
        _assemble(self, frame, Source(), laid_over(Spec(), given))

    def repriced(
        self,
        *,
        unit_costs: Mapping[str, float] | None = None,
        intervention: Mapping[Any, Intervention] | None = None,
        perspective: Sequence[str] | None = None,
        discount: Discount | None = None,
    ) -> "Trial":
        """The same trial under other prices. Any price, arm, rate or option that is left out
        stays, and an empty table clears them all."""
        changes = {x: own for x, own in locals().items() if x in KEYS and own is not None}
        other = revalued(self, laid_over(self._spec, changes))
        warn(doubtful_changes(changes, other))
        return other

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the data, with a row for each person."""
        frame = self._people.frame
        # A file's rows are indexed as the file numbers them, which only messages need.
        return frame.reset_index(drop=True) if self._people.source.name else frame.copy()

    @property
    def control(self) -> Hashable:
        """The label of the arm that is subtracted."""
        return self._design.shown_arms[0].label

    @property
    def treatment(self) -> Hashable:
        """The label of the other arm, or of the first of the others."""
        return self._design.shown_arms[1].label

    def __len__(self) -> int:
        return len(self._people.frame)

    def __repr__(self) -> str:
        control, *others = (
            f"{arm.label!r} ({len(arm.rows):,} people"
            + (")" if arm.unclustered else f" in {arm.cluster_count:,} clusters)")
            for arm in self._design.shown_arms
        )
        return f"<Trial: control {control}, treatment {', '.join(others)}>"


_Kind = TypeVar("_Kind", bound=Trial)


def trial_from(kind: type[_Kind], frame: pd.DataFrame, source: Source, spec: Spec) -> _Kind:
    """For a table from a file."""
    return _assemble(kind.__new__(kind), frame, source, spec)


def filled_like(trial: Trial, model: Trial, columns: Mapping[str, Any], design: Design) -> None:
    """Makes `trial` from columns that crtcea built itself, so that nothing in them needs to be read
    or doubted. They are those of `model`, in its order, and its outcomes are totals."""
    frame = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    frame.columns = model._people.frame.columns.view()  # An index of text is slow to build.
    values = {name: columns[name].copy() for name in model._people.values}
    people = replace(model._people, frame=frame, values=values)
    _holding(trial, model._spec, people, design, model._valuation)


def spec_of(trial: Trial) -> Spec:
    return trial._spec


def people_of(trial: Trial) -> People:
    return trial._people


def design_of(trial: Trial) -> Design:
    return trial._design


def valuation_of(trial: Trial) -> Valuation:
    return trial._valuation


def warnings_of(trial: Trial) -> tuple[str, ...]:
    """Those that it raised when it was made."""
    return trial._people.warnings + trial._valuation.warnings


def observed(trial: Trial, outcome: str) -> Floats:
    """Each person's "cost" or "effect"; NaN if any part that counts is missing."""
    return trial._valuation.total(outcome, trial._people.values)


def revalued(trial: Trial, spec: Spec, rebase: bool = True) -> Trial:
    """The same people, under a spec that reads them as the trial's own does. With `rebase`, their
    baseline cost follows it too."""
    with trial._people.naming_file():
        people = rebased(trial._people, spec) if rebase else trial._people
        other = _holding(copy.copy(trial), spec, people, trial._design)
        earlier = trial._valuation.costing.prices
        if amounts := [x for x in other._valuation.costing.prices if x not in earlier]:
            raise InputError(
                f"Column {amounts[0]!r} holds costs, and not counts, so it has no unit cost to "
                "change. To scale it, give it a unit cost of 1 when the trial is made."
            )
    warn(text for text in other._valuation.warnings if text not in trial._valuation.warnings)
    return other


def as_imputed(repriced: Trial, base: Trial) -> Trial:
    """With the baseline cost that the imputations of `base` hold, and a note if that differs."""
    if repriced._people is base._people:
        return repriced
    other = copy.copy(repriced)
    other._people = with_kept_note(base._people)
    return other


def doubtful_changes(changes: Changes, trial: Trial) -> Iterator[str]:
    """Warnings of the `changes` that made this trial, where they may not do what was meant."""
    costing, items = trial._valuation.costing, trial._people.items
    changed = [INTERVENTION] if changes.get("intervention") else []
    prices = changes.get("unit_costs")
    if prices is not None and not len(prices) and not trial._people.resources.listed:
        yield f"{keyword('unit_costs')} is empty, so every count is now read as an amount of money."
    for name in () if prices is None else dict(prices):
        changed += [INTERVENTION] if key(name) in map(key, costing.rates) else []
        with suppress(InputError):  # It is on the price list, or in the intervention.
            columns = cost_columns(name, "unit_costs", items, costing.categories)
            changed += (costing.categories[column] for column in columns)
    idle = [repr(name) for name in dict.fromkeys(changed) if not costing.counts(name)]
    if idle and "perspective" not in changes:
        yield (
            f"The change to {and_list(idle)} makes no difference, since the perspective leaves "
            f"that out. To count it, add it to {keyword('perspective')}."
        )


def subgroup(trial: Trial, members: Mask) -> Trial:
    """The trial of these people alone."""
    people, design = trial._people.keeping(members), trial._design.keeping(members)
    valuation = trial._valuation.keeping(members)
    return _holding(copy.copy(trial), trial._spec, people, design, valuation, " in this subgroup")


def with_categories(trial: Trial, columns: Iterable[str], subgroups: str | None = None) -> Trial:
    """The trial, with these columns read as unordered categories."""
    other, categorical = copy.copy(trial), (*trial._people.categorical, *columns)
    other._people = replace(trial._people, categorical=categorical, subgroups=subgroups)
    return other


def with_site(trial: Trial, column: str) -> Trial:
    """The same people, as randomised within these sites."""
    spec, people = laid_over(trial._spec, {"site": column}), trial._people
    with people.naming_file():
        design = with_levels(trial._design, people.frame, spec, [], [])[0]
    people = replace(people, level_columns=(column, *people.level_columns), stratum_column=column)
    return _holding(copy.copy(trial), spec, people, design, trial._valuation)


def with_outcome(trial: Trial, outcome: Outcome) -> Trial:
    """The same people and costs, with another effect. A total is not discounted."""
    effect, warnings = outcome.effect, list[str]()
    spec = replace(trial._spec, effect=effect, lower_is_better=outcome.lower_is_better)
    if isinstance(effect, str):
        spec = laid_over(spec, {"discount": {"effect": 0}})
    with trial._people.naming_file():
        people = with_effect(trial._people, effect, spec.horizon, warnings)
        other = _holding(copy.copy(trial), spec, people, trial._design)
    warn(text for text in warnings if text not in people.warnings)
    return other


def _assemble(trial: _Kind, frame: pd.DataFrame, source: Source, spec: Spec) -> _Kind:
    people, design = assemble(frame, source, spec)
    with source.naming():
        if spec.lower_is_better:
            _check_lower_is_better(people)
        if spec.path is not None:
            design = with_arm_labels(people, design, spec)
        if people.stack and spec.treatment is not None:
            design = _with_unsaved_arms(design, spec)
        people = with_blanks_to_impute(spec, people, design)
        _holding(trial, spec, with_labels(people, spec), design)
    warn(warnings_of(trial))
    return trial


def _with_unsaved_arms(design: Design, spec: Spec) -> Design:
    """Saved imputations of two arms keep no trace of any others that the spec names. A name like
    that of a saved arm with no intervention is more likely a slip, and is left to be refused."""
    unknown, named = [], set()
    for label in spec.intervention or ():
        try:
            named.update(design.places(label, "intervention"))
        except InputError:
            unknown.append(label)
    free = [key(x) for i, names in enumerate(design.names) if i not in named for x in names]
    others = [(x,) for x in unknown if not get_close_matches(key(x), free, cutoff=0.8)]
    return replace(design, left_out=(*design.left_out, *others))


def _check_lower_is_better(people: People) -> None:
    if people.value_set:
        raise InputError(
            "The effect is QALYs from EQ-5D answers, and more of those is better. Leave out "
            f"{keyword('lower_is_better')}."
        )
    if people.follow_up.visits and people.follow_up.died() is not None:
        raise InputError(
            "The effect is 0 after a death, and lower is better, so each death would count as a "
            "gain. Give the effect as a total that values a death as you intend."
        )


def _holding(
    trial: _Kind,
    spec: Spec,
    people: People,
    design: Design,
    valuation: Valuation | None = None,
    among: str = "",
) -> _Kind:
    trial._spec, trial._people, trial._design = spec, people, design
    trial._valuation = valuation or valuation_for(spec, people, design)
    for arm in design.arms:
        check_arm(people, trial._valuation, arm, among)
    return trial
