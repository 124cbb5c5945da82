"""The choices of an analysis."""

import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import tomli_w

from crtcea import _checks
from crtcea._errors import InputError, naming
from crtcea._files import FilePath, read_text, write_text

FORMAT = 1

CHOICES = {
    "missing": ("multilevel", "single-level", "complete-case"),
    "method": ("model", "bootstrap", "gee"),
    "cost_model": ("gamma", "lognormal", "normal"),
    "cost_scale": ("auto", "log", "identity"),
    "zero_costs": ("two-part", "drop"),
    "link": ("auto", "identity", "log"),
    "draws": ("normal", "pmm"),
}

#: The options that decide the imputations, and so cannot change when those are reused.
IMPUTATION_OPTIONS = (
    "missing",
    "auxiliary",
    "cluster_size",
    "cost_scale",
    "imputations",
    "seed",
    "zero_costs",
    "draws",
)


class ColumnLists(Mapping[str, tuple[str, ...]]):
    """Column names by arm or by outcome, which cannot be changed."""

    def __init__(self, option: str, lists: Mapping[Any, object]) -> None:
        self._lists = {str(key): _checks.names(option, names) for key, names in lists.items()}

    def __getitem__(self, key: str) -> tuple[str, ...]:
        return self._lists[str(key)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._lists)

    def __len__(self) -> int:
        return len(self._lists)

    def __hash__(self) -> int:
        return hash(frozenset(self._lists.items()))

    def __repr__(self) -> str:
        return repr(self._lists)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every choice that affects the result of `analyse`. Each is also one of its keywords.

    Attributes:
        missing: "multilevel" or "single-level" imputation, or "complete-case".
        auxiliary: Columns that inform the imputations: a list, or a list for each arm label.
        cluster_size: Whether the number randomised in the cluster is an auxiliary too.
        method: The random-effects "model", or as a cross-check the two-stage "bootstrap" or "gee",
            which use no cost model or link.
        cost_model: "gamma", "lognormal" or "normal".
        cost_scale: The scale of imputation: "auto" (Box-Cox), "log" or "identity".
        imputations: How many completed data sets to analyse.
        small_sample: Whether to correct variances and degrees of freedom for few clusters.
        seed: The same seed gives the same result on any number of threads.
        zero_costs: "two-part" keeps people whose cost is zero; "drop" leaves them out.
        link: "identity" or "log". "auto" takes the log link for Gamma and Lognormal costs that are
            adjusted, or that vary too much between clusters for the identity link.
        draws: "normal", or "pmm" for predictive mean matching.
        adjust: Baseline covariates, as {"cost": [...], "effect": [...]}.
        nodes: Gauss-Hermite nodes for each cluster. None chooses them by an error estimate.
        confidence: The level of the intervals.
    """

    missing: str = "multilevel"
    auxiliary: Sequence[str] | Mapping[Any, Sequence[str]] = ()
    cluster_size: bool = False
    method: str = "model"
    cost_model: str = "gamma"
    cost_scale: str = "auto"
    imputations: int = 50
    small_sample: bool = True
    seed: int = 0
    zero_costs: str = "two-part"
    link: str = "auto"
    draws: str = "normal"
    adjust: Mapping[str, Sequence[str]] = field(default_factory=dict)
    nodes: int | None = None
    confidence: float = 0.95

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            _checks.choice(name, getattr(self, name), choices)
        checked = {
            "auxiliary": _auxiliary(self.auxiliary),
            "cluster_size": _checks.flag("cluster_size", self.cluster_size),
            "imputations": _checks.whole("imputations", self.imputations, 2, 10_000),
            "small_sample": _checks.flag("small_sample", self.small_sample),
            "seed": _checks.whole("seed", self.seed, 0, 2**63 - 1),
            "adjust": _adjust(self.adjust),
            "nodes": None if self.nodes is None else _checks.whole("nodes", self.nodes, 8, 200),
            "confidence": _checks.number("confidence", self.confidence, 0.5, 0.9999),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        resolve_link(self.cost_model, self.link, "cost" in self.adjust)
        if self.method != "model" and self.adjust:
            raise InputError(
                f"The {self.method} method compares unadjusted means. Leave out adjust, or use "
                "the model."
            )

    def to_dict(self) -> dict[str, Any]:
        """The options as plain values, such that `Plan(**plan.to_dict()) == plan`."""
        return {option.name: _plain(getattr(self, option.name)) for option in fields(self)}

    def write(self, path: FilePath) -> None:
        """Save as TOML."""
        options = {name: value for name, value in self.to_dict().items() if value is not None}
        write_text(path, tomli_w.dumps({"format": FORMAT, **options}))

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Load from TOML. An option that the file leaves out takes its default."""
        text = read_text(path)
        try:
            options = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}.") from None
        with naming(path):
            check_format(options.pop("format", FORMAT), FORMAT)
            _checks.known_keys("option", options, OPTIONS)
            return cls(**options)


OPTIONS = tuple(option.name for option in fields(Plan))


def check_format(found: object, newest: int) -> None:
    if type(found) is not int or not 1 <= found <= newest:
        raise InputError(
            f"Its format is {found!r}, and this version of crtcea reads formats up to {newest}. "
            "Upgrade crtcea."
        )


def make_plan(plan: Plan | None, options: Mapping[str, Any]) -> Plan:
    """`plan`, or the default one, with `options` changed."""
    _checks.known_keys("option", options, OPTIONS)
    if plan is None:
        return Plan(**options)
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}. Give a Plan; Plan.read(path) loads one from a file.")
    return replace(plan, **options) if options else plan


def resolve_link(cost_model: str, link: str, adjusted: bool) -> str:
    """The link to try first. Raises for a model that does not exist."""
    skewed = cost_model != "normal"
    if link == "log" and not skewed:
        raise InputError(
            "Normal costs have no log link. Use the identity link, or the gamma or lognormal "
            "cost model."
        )
    if link == "identity" and skewed and adjusted:
        raise InputError(
            f"The {cost_model} cost model can be adjusted only under the log link, which keeps "
            "every mean positive. Use the log link, or the normal cost model."
        )
    if link == "auto":
        return "log" if skewed and adjusted else "identity"
    return link


def _auxiliary(value: object) -> tuple[str, ...] | ColumnLists:
    if isinstance(value, Mapping) and value:
        return ColumnLists("auxiliary", value)
    return () if isinstance(value, Mapping) else _checks.names("auxiliary", value)


def _adjust(value: object) -> ColumnLists:
    if value is None:
        value = {}
    if not isinstance(value, Mapping):
        raise InputError(
            f"adjust is {value!r}. Give columns for each outcome, as in "
            "{'cost': ['c0'], 'effect': ['u0']}."
        )
    _checks.known_keys("outcome to adjust called", value, ("cost", "effect"))
    lists = ColumnLists("adjust", value)
    return ColumnLists("adjust", {outcome: names for outcome, names in lists.items() if names})


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: list(names) for key, names in value.items()}
    return list(value) if isinstance(value, tuple) else value
