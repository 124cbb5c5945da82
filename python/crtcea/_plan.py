"""The choices of an analysis."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import tomli_w

from crtcea import _checks, _flag_values
from crtcea._checks import check_format
from crtcea._errors import InputError, in_toml_file
from crtcea._files.storage import FilePath, read_toml, write_text
from crtcea._links import first_link
from crtcea._messages import keyword
from crtcea._options import declared, number, option, or_none, whole
from crtcea._plan_checks import ColumnLists, checked_adjust, checked_auxiliary, checked_normal_prior
from crtcea._words import listing

#: Format 2 adds estimand and slopes, and "auto" for method and draws. Format 3 adds the method
#: "bayes", with its options and missing="joint". Format 4 adds sites, and is written only for a
#: plan that has random ones.
FORMAT = 4
#: Naming any of these asks for the bivariate random-effects model.
_MODEL_OPTIONS = ("cost_model", "link", "nodes")
#: Only the method "bayes" has these.
_BAYES_OPTIONS = ("prior_scale", "prior_cost", "prior_effect", "posterior_draws")
#: The options that follow from the others when they are not named.
_ESTIMATOR = ("estimand", "method", "slopes")


class _Unnamed(str):
    """A choice that the user left to crtcea. Only `named_options` looks for it.

    A released `Plan` shows such a choice as its attribute, and `dataclasses.replace` hands every
    attribute back as a keyword. Without this, that would name the default cost model.
    """


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Every choice that affects the result of `analyse`. Each is also one of its keywords."""

    missing: str = option(
        _Unnamed("multilevel"),
        "how to handle missing values; data that hold imputations supply them",
        "imputation",
        ("multilevel", "single-level", "complete-case", "supplied", "joint"),
    )
    auxiliary: Sequence[str] | Mapping[Any, Sequence[str]] = option(
        (),
        "columns that inform the imputations, for both arms or by arm",
        "imputation",
        checked_auxiliary,
        "[LABEL=]COLUMNS",
        from_text=_flag_values.lists,
        repeats=True,
        example=["age"],
    )
    cluster_size: bool = option(
        False, "use cluster size as an auxiliary", "imputation", _checks.flag
    )
    estimand: str = option(
        "auto",
        "the mean to estimate; auto is over participants, unless the bivariate random-effects "
        "model is named",
        "estimation",
        ("auto", "participant", "cluster", "model"),
    )
    method: str = option(
        "auto",
        "the bivariate random-effects model by likelihood or by Bayes, or means with robust or "
        "bootstrap errors",
        "estimation",
        ("auto", "model", "bootstrap", "gee", "bayes"),
    )
    cost_model: str = option(
        _Unnamed("gamma"),
        "the distribution of costs in the bivariate random-effects model",
        "estimation",
        ("gamma", "lognormal", "normal"),
    )
    cost_scale: str = option(
        "auto", "the scale on which costs are imputed", "imputation", ("auto", "log", "identity")
    )
    imputations: int = option(
        50, "how many completed data sets to analyse", "imputation", whole(2, 10_000), "N"
    )
    small_sample: bool = option(True, "correct for few clusters", "estimation", _checks.flag)
    seed: int = option(0, "for the random draws", "imputation", whole(0, 2**63 - 1), "N")
    zero_costs: str = option(
        "two-part",
        "keep people with no cost, or leave them out",
        "imputation",
        ("two-part", "drop"),
    )
    link: str = option(
        _Unnamed("auto"),
        "how clusters and covariates act on the mean cost",
        "estimation",
        ("auto", "identity", "log"),
    )
    draws: str = option(
        "auto",
        "matching on ranks (auto), Normal draws, or matching on the cost scale",
        "imputation",
        ("auto", "normal", "pmm"),
    )
    adjust: Mapping[str, Sequence[str]] = option(
        ColumnLists("adjust", {}),
        "baseline covariates of the cost and of the effect",
        "estimation",
        checked_adjust,
        "OUTCOME=COLUMNS",
        from_text=_flag_values.lists_by_key,
        repeats=True,
        example={"cost": ["c0"], "effect": ["u0"]},
    )
    slopes: str = option(
        "auto",
        "of the covariates; auto is by arm for the bivariate random-effects model, and otherwise "
        "common",
        "estimation",
        ("auto", "common", "by-arm"),
    )
    sites: str = option(
        "fixed",
        "whether the intervals are for the trial's own sites, or for others like them",
        "estimation",
        ("fixed", "random"),
    )
    nodes: int | None = option(
        None, "fix the number of Gauss-Hermite nodes", "estimation", or_none(whole(8, 200)), "N"
    )
    confidence: float = option(
        0.95, "the level of the intervals", "inference", number(0.5, 0.9999), "LEVEL"
    )
    prior_scale: float = option(
        0.25,
        "for Bayes, the scale of the cluster SDs' prior, in SDs of the outcome",
        "estimation",
        number(0.01, 10),
        "SCALE",
    )
    prior_cost: Sequence[float] | None = option(
        None,
        "for Bayes, earlier evidence on the incremental cost, as a mean and its standard error",
        "estimation",
        or_none(checked_normal_prior),
        "MEAN,SE",
        from_text=_flag_values.numbers,
    )
    prior_effect: Sequence[float] | None = option(
        None,
        "for Bayes, the same for the incremental effect",
        "estimation",
        or_none(checked_normal_prior),
        "MEAN,SE",
        from_text=_flag_values.numbers,
    )
    posterior_draws: int = option(
        10_000, "for Bayes, the least number of draws", "estimation", whole(400, 1_000_000), "N"
    )

    def __post_init__(self) -> None:
        for name, usual in _USUAL.items():
            if (value := getattr(self, name)) is not usual:
                is_unset = value is None and name in _MODEL_OPTIONS
                object.__setattr__(self, name, usual if is_unset else checked(name, value))
        given = named_options(self)
        implied = _implied(self, given)
        for name in _ESTIMATOR:
            if name not in given:
                object.__setattr__(self, name, _Unnamed(implied.get(name, "auto")))
        self._check_bayes(given)
        first_link(self.cost_model, self.link, "cost" in self.adjust)
        if self.method == "bootstrap" and (self.adjust or self.estimand == "cluster"):
            raise InputError(
                "The bootstrap method compares unadjusted means over participants. Leave out "
                "method to adjust them, or to average over clusters."
            )
        if self.slopes == "common" and runs_model(self):
            raise InputError(
                "The bivariate random-effects model is fitted to each arm apart, so its slopes "
                "are by arm. Leave out slopes, or use the participant or cluster estimand."
            )

    def _check_bayes(self, given: Mapping[str, Any]) -> None:
        if self.method != "bayes":
            misplaced = [keyword(name) for name in _BAYES_OPTIONS if name in given]
            if self.missing == "joint":
                misplaced.append(keyword("missing", "joint"))
            if misplaced:
                raise InputError(
                    f"{misplaced[0]} belongs to a Bayesian analysis. Add "
                    f"{keyword('method', 'bayes')}, or leave it out."
                )
        elif self.estimand != "model":
            raise InputError(
                "A Bayesian analysis estimates the mean of the bivariate random-effects model, "
                "and shows the mean over participants beside it. Leave out "
                f"{keyword('estimand', self.estimand)}, or the method."
            )
        if self.missing == "joint" and (self.auxiliary or self.cluster_size):
            unusable = "auxiliary columns" if self.auxiliary else keyword("cluster_size")
            raise InputError(
                f"The joint model has no place for {unusable}, since it draws missing values from "
                "the analysis model itself. Adjust for them, or leave out "
                f"{keyword('missing', 'joint')}."
            )

    def to_dict(self) -> dict[str, Any]:
        """The options as plain values, such that `Plan(**plan.to_dict()) == plan`.

        Naming a cost model or link asks for the bivariate model, so one not named is None.
        Only a Bayesian plan has the options of that method, and fixed sites go without saying.
        """
        unused = [] if self.method == "bayes" else list(_BAYES_OPTIONS)
        unused += ["sites"] if self.sites == "fixed" else []
        options = {name: getattr(self, name) for name in OPTIONS if name not in unused}
        if not runs_model(self):
            options |= {x: None for x in _MODEL_OPTIONS if x not in named_for_model(self)}
        return {name: _plain(value) for name, value in options.items()}

    def write(self, path: FilePath) -> None:
        """Save as TOML."""
        options = {name: value for name, value in self.to_dict().items() if value is not None}
        write_text(path, tomli_w.dumps({"format": format_of(self), **options}))

    @classmethod
    def read(cls, path: FilePath) -> Self:
        """Load from TOML. An option that the file leaves out takes its default."""
        options = read_toml(path)
        with in_toml_file(path):
            check_format(options.pop("format", FORMAT), FORMAT)
            _checks.known_keys("option", options, OPTIONS)
            return cls(**options)


OPTIONS = declared(Plan)
_USUAL = {name: getattr(Plan, name) for name in OPTIONS}
_KEYWORDS = {name: keyword(name) for name in OPTIONS}
#: These cannot change when imputations are reused.
IMPUTATION_OPTIONS = tuple(name for name, each in OPTIONS.items() if each.stage == "imputation")
Plan.__doc__ = f"{Plan.__doc__}\n\nAttributes:\n" + "".join(
    f"    {name}: {each.purpose}{f' ({listing(each.choices)})' if each.choices else ''}.\n"
    for name, each in OPTIONS.items()
)


def format_of(plan: Plan) -> int:
    """The earliest that can be written for it, so that more releases open it."""
    return 3 if plan.sites == "fixed" else FORMAT


def checked(name: str, value: object) -> Any:
    """The value of one of `Plan`'s options, in its plain form."""
    return OPTIONS[name].check(_KEYWORDS[name], value)


def named_options(plan: Plan) -> dict[str, Any]:
    """The options that the user chose. A default that no other option bears on is left out."""
    return {
        name: value
        for name, value in vars(plan).items()
        if value is not (usual := _USUAL[name])
        and not isinstance(value, _Unnamed)
        and (value != usual or isinstance(usual, _Unnamed))
    }


def named_for_model(plan: Plan) -> list[str]:
    """The options of the bivariate random-effects model that the user named."""
    return [name for name in named_options(plan) if name in _MODEL_OPTIONS]


def _implied(plan: Plan, given: Mapping[str, Any]) -> dict[str, str]:
    """The estimand, method and slopes that follow from what was named."""
    method, estimand = given.get("method"), given.get("estimand")
    means = {"estimand": "participant", "slopes": "common"}
    if method in ("gee", "bootstrap"):
        return means
    if method == "bayes" or estimand == "model" or (not estimand and _asks_for_model(given)):
        return {"estimand": "model", "method": "model", "slopes": "by-arm"}
    # A plan that was `resolved` stays so.
    return {name: value for name, value in means.items() if getattr(plan, name) == value}


def _asks_for_model(options: Mapping[str, Any]) -> bool:
    return (
        options.get("method") in ("model", "bayes")
        or options.get("estimand") == "model"
        or any(options.get(name) is not None for name in _MODEL_OPTIONS)
    )


def columns_of(plan: Plan) -> Iterable[str]:
    """Its auxiliaries and covariates."""
    auxiliary = plan.auxiliary.values() if isinstance(plan.auxiliary, Mapping) else [plan.auxiliary]
    return itertools.chain(*auxiliary, *plan.adjust.values())


def runs_model(plan: Plan) -> bool:
    """Whether the answer is that of the bivariate model, by likelihood or by Bayes."""
    return plan.estimand == "model" and plan.method in ("model", "bayes")


def imputes(plan: Plan) -> bool:
    """Whether imputations, its own or supplied ones, come before its analysis."""
    return plan.missing not in ("complete-case", "joint")


def without_bayes(plan: Plan) -> Plan:
    """A Bayesian plan becomes its likelihood fit, with imputation in place of the joint model."""
    if plan.method != "bayes":
        return plan
    missing = Plan.missing if plan.missing == "joint" else plan.missing
    usual = {name: getattr(Plan, name) for name in _BAYES_OPTIONS}
    return replace(plan, method="auto", estimand="model", missing=missing, **usual)


def uses_ranks(plan: Plan) -> bool:
    """Whether it imputes by matching on ranks. Naming a cost scale asks for Normal draws on it."""
    return plan.draws == "auto" and plan.cost_scale == "auto"


def make_plan(plan: Plan | None, options: Mapping[str, Any]) -> Plan:
    """`plan`, or the default one, with `options` changed."""
    _checks.known_keys("option", options, OPTIONS)
    method = options.get("method", "auto")
    if options.get("estimand") == "model" and method in ("gee", "bootstrap"):
        raise InputError(f"The {method} method does not use the model. Leave out one of the two.")
    if plan is None:
        return Plan(**options)
    if not isinstance(plan, Plan):
        raise InputError(f"plan is {plan!r}. Give a Plan; Plan.read(path) loads one from a file.")
    # Options that ask for another estimator also set aside what the plan had settled for its own.
    estimand = options.get("estimand")
    for_means = method in ("gee", "bootstrap") or estimand in ("participant", "cluster")
    if method != "bayes" and (for_means or "method" in options):
        plan = without_bayes(plan)
    changes_estimator = (
        for_means if runs_model(plan) else _asks_for_model(options) and not for_means
    )
    if changes_estimator:
        unsettled = _ESTIMATOR if estimand == "model" else ("estimand", "slopes")
        options = dict.fromkeys(unsettled, "auto") | dict(options)
    return replace(plan, **options) if options else plan


def resolved(plan: Plan) -> Plan:
    """The plan with its estimand and slopes settled."""
    if runs_model(plan):
        method = "bayes" if plan.method == "bayes" else "model"
        return replace(plan, estimand="model", method=method, slopes="by-arm")
    return replace(
        plan,
        estimand=_Unnamed("participant") if plan.estimand in ("auto", "model") else plan.estimand,
        method="auto" if plan.method == "model" else plan.method,
        slopes=_Unnamed("common") if plan.slopes == "auto" else plan.slopes,
    )


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: list(names) for key, names in value.items()}
    if isinstance(value, str):
        return str(value)
    return list(value) if isinstance(value, tuple) else value
