"""How a scenario differs from the base case, in words."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from crtcea._estimators.telling import Telling
from crtcea._files.columns import loose_key
from crtcea._plan import OPTIONS, Plan
from crtcea._presentation.report import scope
from crtcea._spec.changes import difference
from crtcea._spec.departure import RULES, Departure
from crtcea._spec.files import TableFile
from crtcea._spec.outcomes import Utilities
from crtcea._spec.spec import KEYS, Spec
from crtcea._spec.values import Rule, several
from crtcea._trial.trial import valuation_of
from crtcea._words import amount, and_list, when

#: What a scenario used, for the keys whose values would tell a reader nothing.
_OTHER = {
    "clusters_restart": "another numbering of the clusters",
    "drop_missing_arm": "another rule for people with no arm",
    "dimensions": "other EQ-5D answers",
    "demographics": "other records of age and sex to score the EQ-5D",
    "randomised": "another date of randomisation",
    "dates": "another order of day and month in dates",
    "gates": "other questions to tell who had used a resource",
    "quantities": "other measures of the amounts used",
    "baseline_costs": "other costs from before randomisation",
    "recode": "other groupings of the baseline variables",
    "missing_values": "other codes for a missing value",
    "categorical": "another choice of the variables that are categories",
    "person": "another identifier of each person",
    "visit": "another record of the visits",
    "decimal": "another decimal mark",
    "sheet": "another sheet of the data",
    "encoding": "another encoding of the data",
    "cost_categories": "other categories of cost",
    "lower_is_better": "the opposite direction of benefit",
    "seed": "other random draws",
}
#: For the keys that name one column: what it gives, and what is used if there is none.
_COLUMNS = {
    "arm": ("the arms", ""),
    "cluster": ("the clusters", "no clusters"),
    "subclusters": ("the groups within clusters", "no groups within the clusters"),
    "site": ("the sites", "no sites"),
    "period": ("the periods", "no periods"),
    "death": ("the times of death", "no times of death"),
    "last_seen": ("the times last known alive", "no times last known alive"),
}
#: For the options with a few choices, what a scenario used.
_CHOICES: dict[str, dict[Any, str]] = {
    "missing": {
        "multilevel": "multilevel imputation",
        "single-level": "single-level imputation",
        "complete-case": "only the people with both a cost and an effect",
        "supplied": "the imputations that came with the data",
        "joint": "the analysis model itself to draw the missing values",
    },
    "cluster_size": {
        True: "cluster size to inform the imputations",
        False: "imputations without cluster size",
    },
    "cost_scale": {
        "auto": "the usual scale to impute costs",
        "log": "the log scale to impute costs",
        "identity": "the untransformed scale to impute costs",
    },
    "draws": {
        "auto": "matching on ranks to impute",
        "normal": "Normal draws to impute",
        "pmm": "predictive mean matching on the scale of costs to impute",
    },
    "zero_costs": {"drop": "only the people with some cost", "two-part": "people with no cost too"},
}


def changes(t: Telling, other: Spec) -> Iterator[str]:
    """Clauses that follow "This scenario". The estimator's own sentences tell of its options."""
    changed, used = difference(t.spec, other), t("used", "use")
    if {"cost", "effect", "times"} & changed.keys():
        yield from _follow_up(t, other, changed)
    for name, value in changed.items():
        if name in ("cost", "effect", "times", "keep", "departures", "control", "confidence"):
            continue
        if name in _OTHER:
            yield f"{used} {_OTHER[name]}"
        elif name in _CHOICES:
            yield f"{used} {_CHOICES[name][value]}"
        elif name in _COLUMNS:
            role, none = _COLUMNS[name]
            taken = f"{t('took', 'take')} {role} from {t.columns(value)}" if value else ""
            yield taken or f"{used} {none}"
        elif name in OPTIONS:
            yield from _option(t, name, other.plan)
        else:
            yield from _key(t, name, other)
    for rule in other.keep:
        where = "" if rule.arm is None else f" in {t.arm(rule.arm)}"
        yield f"{t('kept', 'keep')} only those{where} whose {_test(t, rule)}"
    yield from (departure(t, each) for each in other.departures)


def _follow_up(t: Telling, other: Spec, changed: Mapping[str, Any]) -> Iterator[str]:
    before, after = (scope.horizon(Telling(replace(x, horizon=None))) for x in (t.spec, other))
    if after and after != before and not other.horizon:
        yield f"{t('ended', 'end')} at a horizon of {when(after)}"
    if "cost" in changed:
        names = list(other.cost) if isinstance(other.cost, Mapping) else other.cost
        yield f"{t('took', 'take')} the costs from {t.columns(names)}"
    if "effect" in changed:
        names = list(other.effect) if isinstance(other.effect, Utilities) else other.effect
        yield f"{t('took', 'take')} the effect from {t.columns(names)}"
    if "times" in changed or ("effect" in changed and _same_columns(t.spec.effect, other.effect)):
        times = scope.planned_times(other.times or other.effect)
        at = f"at {and_list(map(when, times))}" if times else "at each person's own times"
        own = any(not isinstance(x, int | float) for x in dict(other.times or {}).values())
        own |= isinstance(other.effect, Utilities) and any(
            not isinstance(x, int | float) for x in other.effect.values()
        )
        known = " (or at each person's own times)" * bool(own and times)
        yield f"{t('placed', 'place')} the visits {at}{known}"


def _same_columns(first: object, second: object) -> bool:
    return isinstance(first, Mapping) and isinstance(second, Mapping) and {*first} == {*second}


def _option(t: Telling, name: str, plan: Plan) -> Iterator[str]:
    if name == "imputations":
        yield f"{t('used', 'use')} {plan.imputations:,} imputations"
    elif name == "auxiliary":
        own: Any = plan.auxiliary
        lists = own.items() if isinstance(own, Mapping) else [(None, own)]
        named = [t.columns(x) + ("" if a is None else f" in {t.arm(a)}") for a, x in lists if x]
        listed = and_list(named or ["no auxiliary variable"])
        yield f"{t('informed', 'inform')} the imputations with {listed}"
    elif name == "adjust":
        if lost := [f"{x}s" for x in t.spec.plan.adjust if x not in plan.adjust]:
            yield f"{t('left', 'leave')} {and_list(lost)} unadjusted"
    elif name in ("prior_cost", "prior_effect") and getattr(plan, name) is None:
        yield f"{t('left', 'leave')} out the earlier evidence on the incremental {name[6:]}"


def _key(t: Telling, name: str, other: Spec) -> Iterator[str]:
    value, earlier, used = getattr(other, name), getattr(t.spec, name), t("used", "use")
    entries = value.items() if isinstance(value, Mapping) else ()
    new = {
        x: own for x, own in entries if not isinstance(earlier, Mapping) or earlier.get(x) != own
    }
    match name:
        case "unit_costs" if value:
            prices = (f"{t.column(x)} at {scope.units_of(t).price(own)}" for x, own in new.items())
            yield from [f"{t('priced', 'price')} {and_list(prices)}"] if new else []
        case "intervention" if value:
            for label, spent in new.items():
                cost = scope.spending(t, spent) or "nothing"
                was = any(loose_key(x) == loose_key(label) for x in earlier or ())
                yield f"{t('costed', 'cost')} the intervention in {t.arm(label)} at {cost}" + (
                    " in place of its cost in the base case" * was
                )
        case "files" if value:
            for records, file in new.items():
                yield f"{t('took', 'take')} the {records} from {_file(t, file)}"
        case "unit_costs" | "intervention" | "files":
            lost = {"files": "the linked records", "intervention": "the intervention's cost"}
            yield f"{t('left', 'leave')} out {lost.get(name, 'the unit costs of the base case')}"
        case "perspective":
            whose = f"only these costs: {t.columns(value)}" if value else "every cost"
            yield f"{t('counted', 'count')} {whose}"
        case "discount":
            yield scope.discounting(t, other)
        case "horizon":
            yield f"{t('ended', 'end')} at " + (
                f"a horizon of {when(value)}" if value else "the last visit"
            )
        case "transition":
            rows = scope.transition(t, value) if value else "no period of transition"
            yield f"{t('left', 'leave')} out {rows}"
        case "value_set":
            yield f"{t('scored', 'score')} the EQ-5D answers with {scope.value_set(value)}"
        case "price_year":
            yield f"{used} the prices of {value}" if value else f"{used} prices as they were listed"
        case "prices" | "inflation":
            what = "price list" if name == "prices" else "price index"
            yield f"{used} the {what} in {_file(t, value)}" if value else f"{used} no {what}"
        case "treatment":
            arms = "every arm" if value is None else f"only {t.arm(value)}"
            yield f"{t('compared', 'compare')} {arms} with the control"
        case "unclustered":
            arms = and_list(map(t.arm, several(value))) if value else "no arm"
            yield f"{t('treated', 'treat')} {arms} as having no clusters"
        case _:
            yield f"{t('changed', 'change')} {KEYS[name].purpose or 'the data'}"


def _file(t: Telling, given: TableFile) -> str:
    is_path = isinstance(given.file, str | PurePath)
    name = PurePath(given.file).name if is_path else "another table"
    tests = [_test(t, Rule(x, tuple(own))) for x, own in (given.where or {}).items()]
    rows = f", keeping the rows whose {' and whose '.join(tests)}" if tests else ""
    return f"{name}{f' (sheet {given.sheet})' if given.sheet else ''}{rows}"


def _test(t: Telling, rule: Rule) -> str:
    limits = {"at least": rule.at_least, "at most": rule.at_most}
    parts = [" or ".join(t.level(rule.column, x) for x in rule.values)] if rule.values else []
    parts += [f"{x} {amount(limit)}" for x, limit in limits.items() if limit is not None]
    return f"{t.column(rule.column)} {t.given('was', 'is')} {' and '.join(parts)}"


def departure(t: Telling, each: Departure) -> str:
    where = f"every {'other ' * bool(each.rule)}arm" if each.arm is None else t.arm(each.arm)
    if each.where:
        tests = (_test(t, Rule(x, own)) for x, own in each.where.items())
        where += f", for those whose {' and whose '.join(tests)},"
    how = [f"multiplied by {each.scale:g}"] * (each.scale != 1 or not (each.shift or each.rule))
    if each.shift:
        size = abs(each.shift)
        by = scope.units_of(t).price(size) if each.outcome == "cost" else amount(size)
        how.append(f"{'raised' if each.shift > 0 else 'lowered'} by {by}")
    if not each.rule:
        values = f"{each.outcome}s"
        if each.outcome == "effect" and scope.has_visits(t):
            values = "scores" if t.spec.lower_is_better else "utilities"
        return f"{t.had} the imputed {values} in {where} {' and '.join(how)}"
    if each.history or _has_visits(t, each.outcome):
        did = {
            "jump": "loses any difference that their own arm had made",
            "copy": "goes on as if they had always been in the reference arm",
            "increments": "keeps the difference so far, and then changes as the reference does",
        }
        meaning = f"so that after their last observed visit a person {did[each.rule]}"
    else:
        meaning = "as if anybody who lacks the total had been in the reference arm throughout"
    reference = "the control" if each.reference is None else t.arm(each.reference)
    then = f", with those values then {' and '.join(how)}" if how else ""
    return (
        f"{t('took', 'take')} {reference} as the reference and {t.given('imputed', 'impute')} "
        f"{each.outcome}s in {where} by {RULES[each.rule]} (Carpenter et al. 2013), {meaning}{then}"
    )


def _has_visits(t: Telling, outcome: str) -> bool:
    if t.trial is None:
        timed = bool(scope.planned_times(t.spec.cost) or t.spec.files or t.spec.visit)
        return scope.has_visits(t) if outcome == "effect" else timed
    visits = valuation_of(t.trial).visits(outcome)
    return len(visits) > 1 or any(visit[0].time for visit in visits)
