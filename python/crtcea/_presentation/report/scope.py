"""What was evaluated and what else was tried, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from crtcea._evaluation.evaluation import Rule, Scenario
from crtcea._inference.basis import basis_of
from crtcea._inference.result import comparison_of
from crtcea._presentation.basis import horizon
from crtcea._presentation.report.findings import Findings
from crtcea._trial.captions import Captions
from crtcea._trial.costing import Intervention
from crtcea._trial.records import Records
from crtcea._trial.variables import covariates_by_outcome
from crtcea._words import amount, and_list, counted


def context(found: Findings) -> str:
    """For the summary: whose costs, over how long, at what prices, and how they were analysed."""
    records, statement = found.analysis.records, found.statement
    length, whose = horizon(basis_of(records)), statement.perspective_name
    facts = {"perspective": whose, "horizon": length, "price year": statement.price_year}
    sentences = []
    if given := [f"the {name} is {value}" for name, value in facts.items() if value]:
        sentences.append(f"{_sentence_case(and_list(given))}.")
    if absent := [name for name, value in facts.items() if not value]:
        sentences.append(f"The author must state the {and_list(absent)}.")
    captions = Captions(records)
    covariates = {f"{x}s": own for x, own in covariates_by_outcome(records, found.plan).items()}
    if covariates["costs"] == covariates["effects"]:
        covariates = {"costs and effects": covariates["costs"]}
    adjusted = [
        f"{outcomes} are adjusted for {and_list(repr(captions.column(x)) for x in names)}"
        for outcomes, names in covariates.items()
        if names
    ]
    sentences.append(f"{_sentence_case(', and '.join(adjusted) or 'the results are unadjusted')}.")
    if comparison_of(found.result).estimates.imputed:
        sentences.append("Missing values were imputed, as if missing at random.")
    elif found.incomplete and found.plan.missing == "joint":
        sentences.append("Missing values were drawn from the model, as if missing at random.")
    elif found.incomplete:
        sentences.append("People with a missing cost or effect were left out.")
    table = found.tables["analyses"].frame.drop("subgroup", level="kind", errors="ignore")
    if len(records.arms) == 2 and len(table) > 1:
        favoured = (table["inb"] > 0).to_numpy()
        others = counted(len(table) - 1, "other analysis", "other analyses")
        same = int((favoured[1:] == favoured[0]).sum())
        sentences.append(f"Net benefit has the same sign in {same} of {others}.")
    return " ".join(sentences)


def design(found: Findings) -> str:
    records = found.analysis.records
    arms = [
        f"{len(arm.rows):,} people{f' in {arm.cluster_count:,} clusters' * arm.is_clustered} to "
        f"'{arm.label}'"
        for arm in records.shown_arms
    ]
    return (
        f"This is an economic evaluation within a randomised trial, which allocated "
        f"{and_list(arms)}. The control was '{found.trial.control}'."
    )


def costing(found: Findings) -> Iterator[str]:
    records, statement, units = found.analysis.records, found.statement, found.units
    if statement.perspective_name:
        yield f"The perspective was that of {statement.perspective_name}."
    if statement.price_year:
        yield f"Costs are in {units.currency or 'money'} at {statement.price_year} prices."
    if records.costing.prices:
        yield "Counts of resource use were multiplied by their unit costs after any imputation."
    for label, spent in records.costing.intervention.items():
        if parts := _spending(spent, found):
            yield f"The intervention in arm '{label}' cost {parts}."
    if any(each.per_cluster or each.total for each in records.costing.intervention.values()):
        yield "A cost that a cluster or an arm bore was shared equally among its people."


def valuing(found: Findings) -> Iterator[str]:
    records, units = found.analysis.records, found.units
    if records.follow_up.visits:
        yield f"{units.effects} were the area under straight lines between each person's utilities."
    if records.follow_up.death is not None:
        yield (
            "Utility fell in a straight line from the last visit to zero at death, and later "
            "utilities and costs were zero. Survivors' missing values were imputed from survivors "
            "alone."
        )


def further_analyses(found: Findings) -> Iterator[str]:
    """Paragraphs."""
    records, statement = found.analysis.records, found.statement
    if found.subgroups:
        names = and_list(repr(table.attrs["label"]) for table in found.subgroups)
        yield (
            f"Subgroups were defined by {names}. Any imputation was repeated with the subgroup in "
            "every arm's model. The test of interaction is Hotelling's, with a covariance that "
            "allows for clusters shared between subgroups."
        )
    for name, scenario in statement.scenarios.items():
        yield f"The scenario '{name}' {and_list(_changes(scenario, records, found))}."
    if found.tips:
        yield (
            "To test the assumption of missing at random, each arm's imputed costs and effects "
            "were scaled in turn until the decision changed."
        )


def _changes(scenario: Scenario, records: Records, found: Findings) -> Iterator[str]:
    captions = Captions(records)

    def arm(given: object) -> str:
        return f"arm '{records.arms[records.arm_place(given, 'arm')].label}'"

    for name, price in scenario.prices.get("unit_costs", {}).items():
        yield f"priced '{captions.column(name)}' at {found.units.price(price)}"
    for label, spent in scenario.prices.get("intervention", {}).items():
        amounts = _spending(Intervention(**spent), found) or "nothing"
        yield f"put the intervention in {arm(label)} at {amounts}"
    if chosen := scenario.prices.get("perspective"):
        yield f"counted the costs of {_plain(chosen)}"
    settings = {**scenario.data, **scenario.options}
    if "discount" in scenario.prices:
        settings["the discount rate"] = scenario.prices["discount"]
    for name, value in settings.items():
        yield f"set {name.replace('_', ' ')} to {_plain(value) or 'nothing'}"
    for rule in scenario.keep:
        where = "" if rule.arm is None else f" in {arm(rule.arm)}"
        yield f"kept only those{where} whose '{captions.column(rule.column)}' was {_test(rule)}"
    for each in scenario.departures:
        changes = [f"multiplied by {each.scale:g}"] * (each.scale != 1 or not each.shift)
        changes += [f"shifted by {each.shift:g}"] * bool(each.shift)
        where = "every arm" if each.arm is None else arm(each.arm)
        yield f"had the imputed {each.outcome}s in {where} {' and '.join(changes)}"


def _test(rule: Rule) -> str:
    limits = {"at least": rule.at_least, "at most": rule.at_most}
    parts = [" or ".join(map(str, rule.values))] * bool(rule.values)
    return " and ".join(parts + [f"{x} {amount(v)}" for x, v in limits.items() if v is not None])


def _spending(spent: Intervention, found: Findings) -> str:
    captions, parts = Captions(found.analysis.records), []
    for value, payer in zip(vars(spent).values(), ("a person", "a cluster", "in all"), strict=True):
        if isinstance(value, str):
            parts.append(
                f"the amount in '{captions.column(value)}' {payer.replace('a ', 'for each ')}"
            )
        elif value:
            parts.append(f"{found.units.price(value)} {payer}")
    return and_list(parts) if parts else ""


def _plain(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{_plain(own) or 'nothing'} for {name}" for name, own in value.items())
    if isinstance(value, list | tuple):
        return and_list(map(_plain, value)) if value else ""
    return str(getattr(value, "name", value))


def _sentence_case(text: str) -> str:
    return text[0].upper() + text[1:]
