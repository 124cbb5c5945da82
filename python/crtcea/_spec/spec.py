"""Every choice, declared once. Keywords, flags and the evaluation file all follow from this."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

from crtcea import _checks
from crtcea import _flag_values as text
from crtcea._errors import InputError
from crtcea._files.dates import DAYS_A_YEAR, ORDERS
from crtcea._files.numerals import MARKS
from crtcea._options import Check, declared, option, or_none, whole
from crtcea._plan import OPTIONS, Plan
from crtcea._spec import values
from crtcea._spec.departure import Departure
from crtcea._spec.files import (
    LinkedFile,
    Quantity,
    Recode,
    TableFile,
    checked_files,
    checked_gates,
    checked_quantities,
    checked_recodes,
    checked_table_file,
)
from crtcea._spec.outcomes import LONGEST_YEARS, CostColumns, Utilities, VisitTime
from crtcea._spec.thresholds import checked_thresholds
from crtcea._spec.values import Intervention, Labels, Outcome, Rule

#: A partial `Spec`: some of its keys, or of `Plan`'s, with values as a user gives them.
Changes = Mapping[str, Any]


def _data(
    default: Any, purpose: str, placeholder: str | None, check: Check = values.as_given, **more: Any
) -> Any:
    """How to read the data. With no `placeholder`, its flag is a switch."""
    return option(default, purpose, "reading", check, placeholder, table="data", **more)


def _costing(purpose: str, placeholder: str, check: Check, **more: Any) -> Any:
    return option(None, purpose, "valuation", or_none(check), placeholder, table="costing", **more)


def _listed(purpose: str) -> Any:
    check = or_none(checked_table_file)
    return option(None, purpose, "reading", check, "FILE", table="costing")


def _report(default: Any, purpose: str, check: Check, example: Any = None, **more: Any) -> Any:
    return option(default, purpose, "report", check, table="report", example=example, **more)


def _effect_from(flag: str, given: str) -> str | Utilities:
    return Utilities(text.times(flag, given)) if "=" in given else given


def _thresholds(name: str, given: Any) -> tuple[float, ...]:
    return () if given == [] else tuple(checked_thresholds(given).tolist())


def _thresholds_from(_: str, given: str) -> list[float]:
    if any(re.fullmatch(r"0\d\d", part) for part in text.items(given)):
        raise InputError(
            f"--threshold is {given!r}, but commas separate thresholds. Write 20000, not 20,000."
        )
    return list(checked_thresholds(text.numbers("--threshold", given)))


_TABLE = or_none(values.checked_table)


@dataclass(frozen=True, kw_only=True)
class Spec:
    """None stands for what was not given. `laid_over` makes one, and checks what needs no data."""

    file: Path | None = option(None, "", "reading", values.as_given, table="data")
    arm: str = _data("arm", "the column of each person's arm", "COLUMN")
    control: Hashable | None = _data(None, "the arm to subtract", "LABEL")
    treatment: Hashable | None = _data(None, "one arm to compare, leaving out any others", "LABEL")
    #: None if people were randomised one by one.
    cluster: str | None = _data("cluster", "the column of each person's cluster", "COLUMN")
    unclustered: Any = _data((), "arms with no clusters", "LABELS", from_text=text.words)
    clusters_restart: bool = _data(
        False, "the same cluster id in each arm is two different clusters", None, _checks.flag
    )
    subclusters: tuple[str, ...] = _data(
        (),
        "columns of groups within the clusters, from the larger to the smaller",
        "COLUMNS",
        _checks.names,
        from_text=text.words,
        example=["doctor"],
    )
    site: str | None = _data(
        None, "the column of the sites within which people or clusters were randomised", "COLUMN"
    )
    period: str | None = _data(
        None, "the column of each person's period, in a stepped wedge or a crossover", "COLUMN"
    )
    transition: int | None = _data(
        None,
        "how many periods to leave out after a cluster changes arm",
        "N",
        or_none(whole(0, 100)),
        from_text=text.whole,
        example=1,
    )
    drop_missing_arm: bool = _data(
        False, "leave out rows that have no arm, and count them", None, _checks.flag
    )
    cost: CostColumns = _data(
        "cost",
        "a column, several to add up, or each with the years at which its period ends",
        "COLUMNS",
        from_text=text.costs,
        example={"c1": 0.5, "c2": 1},
    )
    effect: str | Utilities = _data(
        "qaly",
        "a column, or utilities with their times in years; a time may be a column of each "
        "person's own, and the planned time for a blank",
        "COLUMNS",
        values.checked_effect,
        from_text=_effect_from,
        example={"u0": 0, "u1": ("t1", 1)},
    )
    lower_is_better: bool = _data(
        False, "less of the effect is better, as with a score of symptoms", None, _checks.flag
    )
    value_set: Any = _data(
        None,
        "a value set to score EQ-5D answers, or your own table's file or decrements",
        "NAME",
        example="UK-5L",
    )
    dimensions: Mapping[str, Sequence[str]] | None = _data(
        None,
        "a utility's five columns of EQ-5D answers",
        "UTILITY=COLUMNS",
        _TABLE,
        from_text=text.lists_by_key,
        repeats=True,
        merges=True,
        example={"u0": ["mo0", "sc0", "ua0", "pd0", "ad0"]},
    )
    demographics: Mapping[str, str] | None = _data(
        None,
        "the columns of age and sex, for a value set that needs them",
        "age=COLUMN,sex=COLUMN",
        _TABLE,
        from_text=text.pairs,
        merges=True,
    )
    death: str | None = _data(
        None, "the date of death or the years to it, blank for the living", "COLUMN", example="died"
    )
    last_seen: str | None = _data(
        None,
        "the date or the years to which the person is known to have lived, blank if to the end",
        "COLUMN",
        example="followed_to",
    )
    randomised: str | None = _data(
        None, "the date of randomisation, from which every other date is counted", "COLUMN"
    )
    dates: str | None = _data(
        None,
        "day-first, month-first or year-first (default: as the dates show)",
        "ORDER",
        or_none(partial(_checks.choice, choices=ORDERS)),
    )
    horizon: float | None = _data(
        None,
        "the years that count, if they end before the last visit",
        "YEARS",
        or_none(partial(_checks.number, least=1 / DAYS_A_YEAR, most=LONGEST_YEARS)),
        from_text=text.number,
        example=0.5,
    )
    gates: Mapping[str, str] | None = _data(
        None,
        "the question of yes or no that comes before a count, which no makes zero",
        "COUNT=COLUMN",
        or_none(checked_gates),
        from_text=text.pairs,
        merges=True,
        example={"nights": "admitted"},
    )
    quantities: Mapping[str, Quantity] | None = _data(
        None,
        "new counts: columns to multiply, or the nights from a start to an end",
        None,
        or_none(checked_quantities),
        has_flag=False,
        merges=True,
        example={"care": ["weeks", "hours"]},
    )
    baseline_costs: tuple[str, ...] = _data(
        (),
        "columns from before randomisation, which are priced to make the covariate baseline_cost",
        "COLUMNS",
        _checks.names,
        from_text=text.words,
    )
    recode: Mapping[str, Recode] | None = _data(
        None,
        "new categories, from bands of a number or from merged levels",
        None,
        or_none(checked_recodes),
        has_flag=False,
        merges=True,
        example={"age_band": {"column": "age", "bands": [65, 80]}},
    )
    missing_values: Any = _data(
        None,
        "codes for a missing value, in every column or in one",
        "[COLUMN=]CODES",
        from_text=text.lists,
        repeats=True,
        example=[-99, 999],
    )
    categorical: tuple[str, ...] = _data(
        (), "numbers that stand for categories", "COLUMNS", _checks.names, from_text=text.words
    )
    person: str | None = _data(
        None, "the person's id, which links their visits and files", "COLUMN"
    )
    visit: str | None = _data(None, "the visit, in data with a row for each", "COLUMN")
    times: Mapping[Any, VisitTime] | None = _data(
        None,
        "in such data, each visit's time in years",
        "VISITS",
        _TABLE,
        from_text=text.times,
        merges=True,
        example={1: 0, 2: 0.5, 3: 1},
    )
    decimal: str | None = _data(
        None,
        "the decimal mark, . or , (default: as the numbers show)",
        "MARK",
        or_none(partial(_checks.choice, choices=MARKS)),
    )
    sheet: str | None = _data(
        None, "of a workbook, or a data frame in R data (default: the one with the columns)", "NAME"
    )
    encoding: str | None = _data(None, "of the file's text (default: Unicode or cp1252)", "NAME")

    prices: TableFile | None = _listed("a price list, with the columns item and cost")
    inflation: TableFile | None = _listed("an index of prices, with the columns year and index")
    unit_costs: Mapping[str, float] | None = _costing(
        "prices of the costs that are counts, where gp stands for gp1, gp2 and so on",
        "PRICES",
        values.checked_prices,
        from_text=text.amounts,
        merges=True,
        example={"gp": 45, "stay": 900},
    )
    cost_categories: Mapping[str, Sequence[str]] | None = _costing(
        "groups of costs",
        "NAME=COLUMNS",
        values.checked_table,
        from_text=text.lists_by_key,
        repeats=True,
        example={"Hospital": ["stay", "clinic"]},
    )
    intervention: Mapping[Any, Intervention] | None = _costing(
        "an arm's own costs per_person, per_cluster and in total, as numbers or columns",
        "LABEL:AMOUNTS",
        values.checked_interventions,
        from_text=text.interventions,
        repeats=True,
        merges=True,
        example={"treated": {"per_person": 30, "per_cluster": 900}},
    )
    perspective: tuple[str, ...] | None = _costing(
        "the categories that count, if not all do",
        "NAMES",
        _checks.names,
        from_text=text.words,
        example=["Hospital", "intervention"],
    )
    discount: Mapping[str, float] | None = _costing(
        "a yearly rate from the second year on, or one for each outcome",
        "RATE",
        values.checked_rates,
        from_text=text.rates,
        merges=True,
        example={"cost": 0.035, "effect": 0.015},
    )

    files: Mapping[str, LinkedFile] | None = option(
        None, "", "reading", or_none(checked_files), table="files", has_flag=False, merges=True
    )

    plan: Plan = field(default_factory=Plan)
    keep: tuple[Rule, ...] = option((), "", "selection", values.checked_rules, table="scenarios")
    departures: tuple[Departure, ...] = option(
        (), "", "valuation", values.checked_departures, table="scenarios"
    )

    title: str | None = _report(None, "", values.checked_text, "An economic evaluation of ...")
    thresholds: tuple[float, ...] = _report(
        (),
        "the answer is given at the first",
        _thresholds,
        [20000, 30000],
        from_text=_thresholds_from,
    )
    currency: str = _report("", "", values.checked_text, "£")
    effect_unit: str | None = _report(None, "in the singular", values.checked_text, "QALY")
    perspective_name: str | None = _report(
        None, "whose costs count, in words", values.checked_text, "the health service"
    )
    price_year: str | None = option(
        None,
        "the year to which a price list is inflated",
        "reading",
        or_none(values.checked_text),
        "YEAR",
        table="report",
        example="2025/26",
    )
    baseline: tuple[str, ...] = _report(
        (),
        "columns to describe, beside the covariates and auxiliaries",
        _checks.names,
        ["age"],
        from_text=text.words,
    )
    models: tuple[str, ...] = _report(
        (), "the models to compare", _checks.names, from_text=text.words
    )
    subgroups: tuple[str, ...] = _report(
        (), "baseline columns of a few levels", _checks.names, ["sex"]
    )

    labels: Labels = field(default_factory=Labels)
    outcomes: Mapping[str, Outcome] = field(default_factory=dict)
    scenarios: Mapping[str, Changes] = field(default_factory=dict)
    #: The user's paragraphs, by the keys of `TEXTS`.
    paragraphs: Mapping[str, Sequence[str]] = field(default_factory=dict)

    #: The evaluation file that it came from, if any.
    path: Path | None = field(default=None, compare=False)
    #: What the changes that made it have dropped, for the output to say.
    notes: tuple[str, ...] = field(default=(), compare=False)
    #: Entries of its tables that are older than its columns, and so may be about none of them.
    spare: frozenset[Any] = field(default=frozenset(), compare=False)


KEYS = declared(Spec)


@cache
def keys_in(*tables: str) -> tuple[str, ...]:
    """The keys of these tables of an evaluation file."""
    return tuple(name for name, each in (KEYS | OPTIONS).items() if each.table in tables)


#: The keywords of `read_trial`.
READING = [x for x in keys_in("data", "costing") if x != "file"] + ["files", "price_year"]
