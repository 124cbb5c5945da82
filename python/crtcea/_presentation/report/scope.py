"""What was evaluated, or will be, in words: the design, the costs and the outcomes."""

from collections.abc import Iterator, Mapping
from typing import Any

from crtcea._estimators.telling import Telling, arm_name
from crtcea._files.text import key
from crtcea._inference.basis import LOWER_IS_BETTER, basis_of
from crtcea._presentation.units import Units
from crtcea._spec.outcomes import OUTCOMES, Utilities
from crtcea._spec.spec import Spec
from crtcea._spec.values import Intervention, several
from crtcea._trial.trial import design_of, observed, people_of, valuation_of
from crtcea._trial.value_sets import VALUE_SETS
from crtcea._words import and_list, counted, when


def units_of(t: Telling) -> Units:
    if t.trial is not None:
        return Units.of(t.trial, t.spec)
    usual = "QALY" if has_visits(t) or "qaly" in str(t.spec.effect).casefold() else "unit"
    return Units(t.spec.currency, t.spec.effect_unit or usual).directed(t.spec.lower_is_better)


def has_visits(t: Telling) -> bool:
    if t.trial is not None:
        return bool(people_of(t.trial).follow_up.visits)
    forms = any(x.eq5d or x.utility for x in (t.spec.files or {}).values())
    return forms or isinstance(t.spec.effect, Utilities) or t.spec.visit is not None


def planned_times(times: Any) -> list[float]:
    """Of a table of columns or visits. A time that only the data give is left out."""
    found = (several(x)[-1] for x in (times.values() if isinstance(times, Mapping) else ()))
    return sorted({float(x) for x in found if not isinstance(x, str)})


def visits(t: Telling) -> list[float]:
    """The times at which the effect is measured."""
    if t.trial is not None:
        return list(people_of(t.trial).follow_up.visits.values())
    found = {*planned_times(t.spec.effect), *planned_times(t.spec.times)}
    for form in (t.spec.files or {}).values():
        if form.eq5d or form.utility:
            found |= {*planned_times(form.times), *([] if form.time is None else [form.time])}
    last = min((x for x in found if t.spec.horizon and x >= t.spec.horizon), default=None)
    return sorted(x for x in found if last is None or x <= last)


def horizon(t: Telling) -> float | None:
    if t.trial is not None:
        return basis_of(t.trial).horizon
    return t.spec.horizon or max([*visits(t), *planned_times(t.spec.cost)], default=None)


def has_deaths(t: Telling) -> bool:
    return bool(t.spec.death) or any(x.death for x in (t.spec.files or {}).values())


def design(t: Telling) -> Iterator[str]:
    spec = t.spec
    yield f"This is an economic evaluation within a {'cluster ' * t.is_clustered}randomised trial."
    if t.trial is not None:
        yield from _as_it_ran(t)
    else:
        if spec.control is not None:
            yield f"The control will be {t.arm(spec.control)}."
        if t.unclustered:
            yield f"There will be no clusters in {and_list(t.unclustered)}."
        if spec.site:
            yield "Allocation will be within sites."
        if spec.period:
            yield "Clusters will change arm between periods."
    if spec.subclusters:
        yield f"Within each cluster, people {t.were} grouped by {t.columns(spec.subclusters)}."
    if spec.transition:
        yield f"{sentence_case(transition(t, spec.transition))} {t.were} left out."


def transition(t: Telling, periods: int) -> str:
    first = "period" if periods == 1 else f"{periods} periods"
    return f"data from the first {first} after a cluster {t.given('changed', 'changes')} arm"


def _as_it_ran(t: Telling) -> Iterator[str]:
    assert t.trial is not None
    own, arms = design_of(t.trial), []
    for arm in own.shown_arms:
        clusters = f" from {arm.cluster_count:,} clusters" if arm.is_clustered else ""
        people = "people" if own.person is None else "periods of a person's care"
        arms.append(f"{len(arm.rows):,} {people}{clusters} in {arm_name(arm.label)}")
    yield f"It included {and_list(arms)}."
    if str(t.trial.control).casefold() != "control":
        yield f"The control was {arm_name(t.trial.control)}."
    if own.left_out:
        yield f"It left out {and_list(arm_name(names[0]) for names in own.left_out)}."
    if own.site:
        yield f"Allocation was within {counted(len(set(own.site.codes)), 'site')}."
    if own.period and own.whole:
        whole, periods = (len(set(x.codes)) for x in (own.whole, own.period))
        crossed = len(set(own.whole.codes[own.has_crossed()]))
        share = f"all {whole}" if crossed == whole else f"{crossed} of the {whole}"
        yield f"The data cover {periods} periods, and {share} clusters have data in a second arm."


def outcomes(t: Telling) -> Iterator[str]:
    """The horizon and the discounting."""
    if length := horizon(t):
        yield f"The time horizon {t.was} {when(length)}."
    if not has_visits(t) and t.trial is not None:
        people = people_of(t.trial)
        cost, effect = people.outcomes.values()
        if len(cost) == 1:
            yield f"Each person's cost was recorded as a total{_called(t, cost)}."
        yield f"Each person's effect was recorded as one value{_called(t, effect)}."
    elif not has_visits(t):
        yield f"Each person's effect will be recorded as one value{_called(t, t.spec.effect)}."
    if t.spec.lower_is_better:
        yield LOWER_IS_BETTER
    if any((t.spec.discount or {}).values()):
        yield f"After the first year, the analysis {discounting(t, t.spec)}."
    else:
        yield f"Costs and effects {t('were not', 'not be')} discounted."
    if t.spec.plan.zero_costs == "drop" and (
        t.trial is None or (observed(t.trial, "cost") == 0).any()
    ):
        yield f"People whose cost {t.given('was', 'is')} zero {t.were} left out."


def discounting(t: Telling, spec: Spec) -> str:
    cost, effect = (f"{100 * (spec.discount or {}).get(x, 0):g}%" for x in OUTCOMES)
    if cost == effect == "0%":
        return f"{t('applied', 'apply')} no discounting"
    rates = f"and effects at {cost}" if cost == effect else f"at {cost} and effects at {effect}"
    return f"{t('discounted', 'discount')} costs {rates} a year"


def costing(t: Telling) -> Iterator[str]:
    spec, files = t.spec, (t.spec.files or {}).values()
    if spec.perspective_name:
        yield f"The perspective {t.was} that of {spec.perspective_name}."
    if t.trial is not None and (left_out := basis_of(t.trial).left_out):
        yield f"These costs were left out: {t.columns(left_out)}."
    elif t.trial is None and spec.perspective:
        yield f"Only these costs will count: {t.columns(spec.perspective)}."
    if spec.price_year:
        money = f" in {spec.currency}" if spec.currency else ""
        yield f"Costs {t.were} valued{money} at {spec.price_year} prices."
        if spec.inflation:
            yield f"Unit costs from other years {t.were} brought to that year by a price index."
    kinds, did_count = {each.kind for each in files}, t("counted", "count")
    end = "the horizon or death" if has_deaths(t) else "the horizon"
    if "event" in kinds:
        fell = t.given("fell", "falls")
        yield f"A recorded event {did_count} if it {fell} between randomisation and {end}."
    if "spell" in kinds:
        yield f"A recorded spell {did_count} by the day, and not beyond {end}."
    if any(each.linked for each in files):
        yield f"Use {t.was} unknown, and not zero, for anybody without linked records."
    if spec.gates or any(each.gates for each in files):
        yield f"An answer that a resource was not used {did_count} as zero use."
    priced = spec.unit_costs or spec.prices
    if priced if t.trial is None else valuation_of(t.trial).costing.prices:
        yield f"Counts of resource use {t.were} multiplied by their unit costs."
    paid = spec.intervention if t.trial is None else valuation_of(t.trial).costing.intervention
    for label, spent in (paid or {}).items():
        if parts := spending(t, spent):
            yield f"The intervention in {t.arm(label)} {t.was} costed at {parts}."
    if any(each.per_cluster or each.total for each in (paid or {}).values()):
        yield (
            f"A cluster's set-up {t.was} paid once, and all such costs {t.were} shared equally in "
            "the arm."
            if spec.period
            else f"The costs of a cluster or of an arm {t.were} shared equally among its people."
        )


def spending(t: Telling, spent: Intervention) -> str:
    units, parts = units_of(t), []
    rates = {} if t.trial is None else valuation_of(t.trial).costing.rates
    columns = () if t.trial is None else people_of(t.trial).frame.columns
    payers = "per person", "per cluster", "in all"
    for value, payer in zip(vars(spent).values(), payers, strict=True):
        if not isinstance(value, str):
            parts += [f"{units.price(value)} {payer}"] if value else []
        elif value not in rates:
            parts.append(f"an amount {payer} ({t.column(value)})")
        elif key(value) in map(key, columns):
            parts.append(f"{units.price(rates[value])} times the {t.column(value)} {payer}")
        else:
            parts.append(f"{units.price(rates[value])} {payer} for {t.column(value)}")
    return and_list(parts) if parts else ""


def value_set(given: Any) -> str:
    if isinstance(given, str) and given in VALUE_SETS:
        return f"the {given} value set (doi {VALUE_SETS[given].doi})"
    name = given.get("name") if isinstance(given, Mapping) else getattr(given, "name", given)
    return f"the value set {name}" if isinstance(name, str) else "a value set of the authors' own"


def valuing(t: Telling) -> Iterator[str]:
    units, spec = units_of(t), t.spec
    if has_visits(t):
        values = "scores" if units.lower_is_better else "utilities"
        if times := visits(t):
            yield f"{values.capitalize()} {t.were} measured at {and_list(map(when, times))}."
        if t.trial is not None and people_of(t.trial).follow_up.own:
            yield "Each person's own visit times were used where they were known."
        if scored := spec.value_set if t.trial is None else people_of(t.trial).value_set:
            yield f"EQ-5D answers {t.were} scored with {value_set(scored)}."
        effects = "Effects" if units.effect == "unit" else sentence_case(units.effects)
        yield f"{effects} {t.were} the area under straight lines between each person's {values}."
    if not has_deaths(t):
        return
    if t.trial is not None:
        yield f"{counted(basis_of(t.trial).deaths or 0, 'person', 'people')} died during follow-up."
    if has_visits(t):
        yield (
            f"Utility {t('fell', 'fall')} in a straight line from the last visit to zero at death, "
            f"and later utilities and costs {t.were} zero."
        )
    elif horizon(t):
        began = t.given("began", "begins")
        yield f"Costs {t.were} zero in any period that {began} after a person's death."


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def _called(t: Telling, columns: Any) -> str:
    """The usual names of the columns tell a reader nothing."""
    words = t.columns(columns)
    return "" if words in ("cost", "effect", "qaly") else f" ({words})"
