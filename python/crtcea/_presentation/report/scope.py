"""What was evaluated and what else was tried, in words."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import is_dataclass
from typing import Any

from crtcea._errors import InputError
from crtcea._files.text import key
from crtcea._inference.basis import basis_of
from crtcea._inference.result import comparison_of, stated_basis
from crtcea._presentation.basis import horizon
from crtcea._presentation.report.exhibits import Exhibits
from crtcea._spec.changes import difference, dropped
from crtcea._spec.departure import RULES, Departure
from crtcea._spec.files import TableFile
from crtcea._spec.outcomes import OUTCOMES
from crtcea._spec.spec import Spec
from crtcea._spec.values import Intervention, Rule
from crtcea._trial.captions import Captions
from crtcea._trial.evaluation import scenario_spec
from crtcea._trial.trial import design_of, people_of, valuation_of
from crtcea._trial.variables import covariates_by_outcome
from crtcea._words import amount, and_list, counted, when


def context(made: Exhibits) -> str:
    """For the summary: whose costs, over how long, at what prices, and how they were analysed."""
    people, spec = people_of(made.trial), made.spec
    length, whose = horizon(basis_of(made.trial)), spec.perspective_name
    facts = {"perspective": whose, "horizon": length, "price year": spec.price_year}
    sentences = []
    if given := [f"the {name} is {value}" for name, value in facts.items() if value]:
        sentences.append(f"{_sentence_case(and_list(given))}.")
    if absent := [name for name, value in facts.items() if not value]:
        sentences.append(f"The author must state the {and_list(absent)}.")
    captions = Captions(people)
    covariates = {f"{x}s": own for x, own in covariates_by_outcome(people, made.plan).items()}
    if covariates["costs"] == covariates["effects"]:
        covariates = {"costs and effects": covariates["costs"]}
    adjusted = [
        f"{outcomes} are adjusted for {and_list(repr(captions.column(x)) for x in names)}"
        for outcomes, names in covariates.items()
        if names
    ]
    sentences.append(f"{_sentence_case(', and '.join(adjusted) or 'the results are unadjusted')}.")
    if comparison_of(made.result).estimates.imputed:
        sentences.append("Missing values were imputed, as if missing at random.")
    elif made.found.incomplete and made.plan.missing == "joint":
        sentences.append("Missing values were drawn from the model, as if missing at random.")
    elif made.found.incomplete:
        sentences.append("People with a missing cost or effect were left out.")
    table = made.tables["analyses"].frame.drop("subgroup", level="kind", errors="ignore")
    if len(made.result.arms) == 2 and len(table) > 1:
        favoured = (table["inb"] > 0).to_numpy()
        others = counted(len(table) - 1, "other analysis", "other analyses")
        same = int((favoured[1:] == favoured[0]).sum())
        sentences.append(f"Net benefit has the same sign in {same} of {others}.")
    return " ".join(sentences)


def design(made: Exhibits) -> str:
    own, arms = design_of(made.trial), []
    for arm in own.shown_arms:
        clusters = f" in {arm.cluster_count:,} clusters" if arm.is_clustered else ""
        people = "people" if own.person is None else "periods of a person's care"
        arms.append(f"{len(arm.rows):,} {people}{clusters} to '{arm.label}'")
    text = (
        f"This is an economic evaluation within a randomised trial, which allocated "
        f"{and_list(arms)}. The control was '{made.trial.control}'."
    )
    if own.site:
        text += f" Allocation was within {counted(len(set(own.site.codes)), 'site')}."
    if own.period and own.whole:
        whole, periods = (len(set(x.codes)) for x in (own.whole, own.period))
        crossed = len(set(own.whole.codes[own.has_crossed()]))
        text += (
            f" It ran for {periods} periods, in which {crossed} of {whole} clusters changed arm."
        )
    if made.spec.transition:
        text += (
            f" The first {counted(made.spec.transition, 'period')} after a change did not count."
        )
    return text


def costing(made: Exhibits) -> Iterator[str]:
    own, spec, units = valuation_of(made.trial).costing, made.spec, made.units
    if spec.perspective_name:
        yield f"The perspective was that of {spec.perspective_name}."
    if spec.price_year:
        yield f"Costs are in {units.currency or 'money'} at {spec.price_year} prices."
    people = people_of(made.trial)
    if people.resources.listed.index:
        yield "Unit costs from other years were brought to that year by an index of inflation."
    kinds = {each.kind for each in (spec.files or {}).values()}
    if "event" in kinds:
        yield "A recorded event counted if it fell from randomisation to the horizon or to death."
    if "spell" in kinds:
        yield "A recorded spell counted by the day, up to its end, the horizon or death."
    if any(each.linked for each in (spec.files or {}).values()):
        yield "Use was unknown, and not zero, for anybody whose records were not linked."
    if spec.gates or any(each.gates for each in (spec.files or {}).values()):
        yield "Somebody who answered that they had not used a resource had a count of zero."
    if own.prices:
        yield "Counts of resource use were multiplied by their unit costs after any imputation."
    for label, spent in own.intervention.items():
        if parts := _spending(spent, made):
            yield f"The intervention in arm '{label}' cost {parts}."
    if any(each.per_cluster or each.total for each in own.intervention.values()):
        yield (
            "A cluster's set-up was paid once, and all such costs were shared equally in the arm."
            if design_of(made.trial).period
            else "A cost that a cluster or an arm bore was shared equally among its people."
        )


def valuing(made: Exhibits) -> Iterator[str]:
    follow_up, units = people_of(made.trial).follow_up, made.units
    if follow_up.visits:
        values = "scores" if units.lower_is_better else "utilities"
        yield f"{units.effects} were the area under straight lines between each person's {values}."
    if follow_up.death is None:
        return
    if follow_up.visits:
        yield (
            "Utility fell in a straight line from the last visit to zero at death, and later "
            "utilities and costs were zero."
        )
    elif follow_up.periods:
        yield "Costs were zero in any period that began after a person's death."
    if made.found.imputed and made.plan.missing != "supplied":
        yield "Imputation allowed for who died, and when."
        if follow_up.last_seen is not None:
            yield (
                "Whether and when somebody died after they were last seen was imputed first, in "
                "each arm, from a hazard that depended on the covariates and on their last visit."
            )


def further_analyses(made: Exhibits) -> Iterator[str]:
    """Paragraphs."""
    if made.subgroups:
        names = and_list(repr(table.attrs["label"]) for table in made.subgroups)
        yield (
            f"Subgroups were defined by {names}. Any imputation was repeated with the subgroup in "
            "every arm's model. The test of interaction is Hotelling's, with a covariance that "
            "allows for clusters shared between subgroups."
        )
    if made.variation is not None:
        yield (
            "Whether the increments differ between sites was tested by an F test, with each arm's "
            "variance pooled over the sites."
            if design_of(made.trial).site
            else "The model was fitted again with an effect for each time since crossing, and also "
            "without its random intercept, which compares clusters only within each period."
        )
    for name, result in made.scenarios.items():
        changes = made.spec.scenarios[name]
        other = scenario_spec(made.spec, changes)[0]
        done = list(_changes(other, made)) or ["changed nothing"]
        text = f"The scenario '{name}' {and_list(done)}."
        for option, lost in dropped(made.spec, other):
            text += f" Its {option.replace('_', ' ')} dropped the base case's {lost}."
        basis, is_repriced = stated_basis(result), {"unit_costs", "intervention"} & {*changes}
        if is_repriced and basis and basis.left_out:
            text += f" Its perspective left out {and_list(basis.left_out)}."
        yield text
    if made.tips:
        yield (
            "To test the assumption of missing at random, each arm's imputed costs and effects "
            "were scaled in turn until the decision changed."
        )


def _changes(other: Spec, made: Exhibits) -> Iterator[str]:
    """How a scenario's spec differs from the base case's."""
    captions, design = Captions(people_of(made.trial)), design_of(made.trial)
    changed = difference(made.spec, other)

    def arm(given: object) -> str:
        with suppress(InputError):  # The scenario may have arms of its own.
            given = design.arms[design.place(given, "arm")].label
        return f"arm '{given}'"

    def new_entries(name: str) -> Iterator[tuple[Any, Any]]:
        if changed.get(name):
            earlier = (getattr(made.spec, name) or {}).items()
            yield from (entry for entry in changed.pop(name).items() if entry not in earlier)

    for name, price in new_entries("unit_costs"):
        yield f"priced '{captions.column(name)}' at {made.units.price(price)}"
    for label, spent in new_entries("intervention"):
        yield f"put the intervention in {arm(label)} at {_spending(spent, made) or 'nothing'}"
    if chosen := changed.pop("perspective", None):
        yield f"counted the costs of {_plain(chosen)}"
    if changed.pop("discount", None) is not None:
        cost, effect = (f"{100 * (other.discount or {}).get(x, 0):g}%" for x in OUTCOMES)
        yield f"discounted costs at {cost} and effects at {effect} a year"
    if changed.pop("horizon", None):
        yield f"ended at a horizon of {when(other.horizon or 0)}"
    for name, file in new_entries("files"):
        yield f"read the {name} from {_plain(file)}"
    for name, value in changed.items():
        if name not in ("keep", "departures"):
            yield f"set {name.replace('_', ' ')} to {_plain(value) or 'nothing'}"
    for rule in other.keep:
        where = "" if rule.arm is None else f" in {arm(rule.arm)}"
        yield f"kept only those{where} whose '{captions.column(rule.column)}' was {_test(rule)}"
    for each in other.departures:
        where = f"every {'other ' * bool(each.rule)}arm" if each.arm is None else arm(each.arm)
        reference = made.trial.control if each.reference is None else each.reference
        yield _departure(each, where, arm(reference), made)


def _departure(each: Departure, where: str, reference: str, made: Exhibits) -> str:
    captions = Captions(people_of(made.trial))
    is_scaled = each.scale != 1 or not (each.shift or each.rule)
    how = [f"multiplied by {each.scale:g}"] if is_scaled else []
    if each.shift:
        how.append(f"shifted by {each.shift:g}")
    if each.where:
        tests = (
            f"'{captions.column(x)}' was {_test(Rule(x, own))}" for x, own in each.where.items()
        )
        where += f", for those whose {' and whose '.join(tests)},"
    if not each.rule:
        return f"had the imputed {each.outcome}s in {where} {' and '.join(how)}"
    visits = valuation_of(made.trial).visits(each.outcome)
    if each.history or len(visits) > 1 or any(visit[0].time for visit in visits):
        did = {
            "jump": "lost any difference that their own arm had made",
            "copy": "went on as if they had always been in the reference arm",
            "increments": "kept the difference made so far, and then changed as the reference did",
        }
        meaning = f"so that after their last observed visit a person {did[each.rule]}"
    else:
        meaning = "as if anybody who lacked the total had been in the reference arm throughout"
    then = f", with those values then {' and '.join(how)}" if how else ""
    return (
        f"took {reference} as the reference and imputed {each.outcome}s in {where} by "
        f"{RULES[each.rule]}, {meaning}{then}"
    )


def _test(rule: Rule) -> str:
    limits = {"at least": rule.at_least, "at most": rule.at_most}
    parts = [" or ".join(map(str, rule.values))] if rule.values else []
    return " and ".join(parts + [f"{x} {amount(v)}" for x, v in limits.items() if v is not None])


def _spending(spent: Intervention, made: Exhibits) -> str:
    people, rates = people_of(made.trial), valuation_of(made.trial).costing.rates
    captions, parts = Captions(people), []
    for value, payer in zip(vars(spent).values(), ("a person", "a cluster", "in all"), strict=True):
        if isinstance(value, str):
            each, name = payer.replace("a ", "for each "), captions.column(value)
            if value not in rates:
                parts.append(f"the amount in '{name}' {each}")
            elif key(value) in map(key, people.frame.columns):
                parts.append(f"{made.units.price(rates[value])} times '{name}' {each}")
            else:
                parts.append(f"{made.units.price(rates[value])} {payer} for '{name}'")
        elif value:
            parts.append(f"{made.units.price(value)} {payer}")
    return and_list(parts) if parts else ""


def _plain(value: Any) -> str:
    if isinstance(value, TableFile):
        rows = f", keeping the rows with {_plain(value.where)}" if value.where else ""
        return f"{_plain(value.file)}{f' (sheet {value.sheet})' if value.sheet else ''}{rows}"
    if isinstance(value, Mapping) and "mobility" in value:
        return str(value.get("name", "decrements of the author's own"))
    if is_dataclass(value):
        return _plain({name: own for name, own in vars(value).items() if own})
    if isinstance(value, Mapping):
        return ", ".join(f"{_plain(own) or 'nothing'} for {name}" for name, own in value.items())
    if isinstance(value, list | tuple):
        return and_list(map(_plain, value)) if value else ""
    return str(getattr(value, "name", value))


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]
