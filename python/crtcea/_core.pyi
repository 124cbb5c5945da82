"""The compiled core. cpp/include/crtcea documents these types."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Codes: TypeAlias = NDArray[np.int32]
_Progress: TypeAlias = Callable[[str, float], None] | None
#: (name, clusters, [(name, values, role, category), ...])
#: The fields of the core's `Variable` and `ImputationData`, in their order.
_Variable: TypeAlias = tuple[Any, ...]
_Arm: TypeAlias = tuple[
    str,
    _Codes,
    Sequence[_Variable],
    _Floats,
    _Floats,
    Sequence[tuple[float, _Floats]],
    Sequence[_Codes],
]

@final
class CostModel:
    normal: ClassVar[CostModel]
    lognormal: ClassVar[CostModel]
    gamma: ClassVar[CostModel]

@final
class Link:
    identity: ClassVar[Link]
    log: ClassVar[Link]

@final
class Role:
    cost: ClassVar[Role]
    effect: ClassVar[Role]
    auxiliary: ClassVar[Role]

@final
class CostScale:
    auto: ClassVar[CostScale]
    log: ClassVar[CostScale]
    identity: ClassVar[CostScale]

class FitOptions:
    def __init__(self, cost_model: CostModel, link: Link, nodes: int) -> None: ...

class Parameters:
    beta: float
    dispersion: float
    gamma: float
    alpha: float
    sigma_q: float
    sigma_u: float
    sigma_w: float
    rho: float
    cost_slopes: list[float]
    effect_slopes: list[float]
    zeta: float
    sigma_v: float
    zero_slopes: list[float]

class SampleMean:
    by_person: float
    by_cluster: float
    se: float

class ArmFit:
    mean_cost: float
    mean_effect: float
    covariance: list[list[float]]
    log_likelihood: float
    parameter_count: int
    parameters: Parameters
    people: int
    clusters: int
    zeros: int
    cluster_covariates: int
    aliased_cost_covariates: list[int]
    aliased_effect_covariates: list[int]
    boundary: bool
    negative_mean_probability: float
    sample_cost: SampleMean
    evaluations: int

class ImputationOptions:
    ranks: bool
    chains: int
    first_window: int
    last_window: int
    def __init__(
        self, multilevel: bool, cost_scale: CostScale, matching: bool, imputations: int, seed: int
    ) -> None: ...

class Term:
    def __init__(self, variable: int, weight: float) -> None: ...

class VisitDeparture:
    def __init__(self, arm: int, items: Sequence[Term], scale: float, shift: float) -> None: ...

class TameScale:
    def __call__(self, values: _Floats) -> _Floats: ...

class Completed:
    def __init__(
        self,
        imputations: Imputations,
        cost: Sequence[Term],
        effect: Sequence[Term],
        cost_covariates: Sequence[int],
        effect_covariates: Sequence[int],
        discount: tuple[float, float],
        departures: Sequence[VisitDeparture],
        unanalysed: Sequence[_Floats],
        known_costs: Sequence[_Floats],
        subgroups: Sequence[int],
        tame: bool,
        horizon: float = ...,
    ) -> None: ...
    def tame_scales(self) -> list[TameScale | None]: ...
    def totals(self, arm: int, k: int) -> tuple[_Floats, _Floats]: ...

class Trace:
    name: str
    rhat: float
    ess: float
    draws: _Floats

class CostReport:
    variable: int
    power: float
    bounded_share: float
    replicated_ratio: float
    replicated_se: float

class BeyondDonors:
    variable: int

class Diagnostics:
    beyond_donors: list[BeyondDonors]
    prorated: list[int]
    converged: bool
    chains: int
    burn_in: int
    spacing: int
    thinning: int
    traces: list[Trace]
    costs: list[CostReport]
    set_aside: list[int]
    uninformed: list[list[int]]

class Imputations:
    size: int
    def diagnostics(self, arm: int) -> Diagnostics: ...
    def deaths(self, arm: int, k: int) -> _Floats: ...
    def completed(self, arm: int, k: int) -> list[_Floats]: ...

_Covariates: TypeAlias = tuple[list[_Floats], list[_Floats]]
_ArmArrays: TypeAlias = tuple[_Floats, _Floats, _Codes, _Covariates, _Covariates]

class PosteriorOptions:
    def __init__(
        self,
        fit: FitOptions,
        cluster_scale: float,
        chains: int,
        warm_up: int,
        length: int,
        seed: int,
        scales: Sequence[float] | None = None,
    ) -> None: ...

class ArmPosterior:
    draws: _Floats
    rhat: list[float]
    ess: list[float]

class StandardisedMeans:
    """Each array has a row for each imputation, in which any further axes are flattened."""

    means: _Floats
    covariances: _Floats
    df: _Floats
    contrast_df: _Floats
    aliased: list[set[tuple[int, int]]]

class ModelFits:
    def __init__(self, completed: Completed, options: FitOptions) -> None: ...
    def finish(self, threads: int, progress: _Progress) -> list[list[ArmFit]]: ...

class SharedLayout:
    def __init__(self, cell: _Codes, cluster: _Codes, site: _Codes, period: _Codes, /) -> None: ...

class SharedMeans:
    incomparable: int | None
    too_few: bool
    means: _Floats
    df: list[_Floats]
    covariances: list[_Floats]
    contrast_df: _Floats
    aliased: list[list[int]]
    between: list[tuple[Sequence[float], Sequence[float], Sequence[bool]]]

class SiteMeans:
    means: _Floats
    counts: _Floats
    covariances: _Floats
    df: _Floats
    def __init__(
        self, completed: Completed, layout: SharedLayout, threads: int, progress: _Progress, /
    ) -> None: ...
    def p_value(self, treatment: int, mix: _Floats, /) -> float: ...
    def varying(self) -> list[bool]: ...

def instruction_set() -> str: ...
def fit_arm(
    cost: _Floats,
    effect: _Floats,
    cluster: _Codes,
    options: FitOptions,
    cost_covariates: Sequence[_Floats],
    effect_covariates: Sequence[_Floats],
) -> ArmFit: ...
def impute(
    arms: Sequence[_Arm], options: ImputationOptions, threads: int, progress: _Progress
) -> Imputations: ...
def supplied(
    arms: Sequence[_Arm], values: Sequence[Sequence[Sequence[float]]], size: int
) -> Imputations: ...
def sample_completed(
    completed: Completed, options: PosteriorOptions, threads: int, progress: _Progress
) -> list[ArmPosterior]: ...
def sample_jointly(
    arms: Sequence[_ArmArrays], options: PosteriorOptions, threads: int, progress: _Progress
) -> list[ArmPosterior]: ...
def standardised_means(
    completed: Completed,
    by_cluster: bool,
    common_slopes: bool,
    small_sample: bool,
    population_weights: _Floats,
    contrasts: Sequence[_Floats],
    threads: int,
    progress: _Progress,
    beside: ModelFits | None = None,
) -> StandardisedMeans: ...
def shared_means(
    completed: Completed,
    layout: SharedLayout,
    random_sites: bool,
    common_slopes: bool,
    small_sample: bool,
    contrasts: Sequence[_Floats],
    whole: Completed | None,
    between: bool,
    threads: int,
    progress: _Progress,
    /,
) -> SharedMeans: ...
def time_in_arm(arm: _Codes, cluster: _Codes, period: _Codes, /) -> _Codes: ...
def period_auxiliaries(
    arm: _Codes,
    cluster: _Codes,
    period: _Codes,
    since: _Codes,
    person: _Codes,
    rows: NDArray[np.intp],
    cost: _Floats,
    effect: _Floats,
    /,
) -> tuple[list[int], bool, tuple[_Floats, _Floats]]: ...
def subgroup_gaps(subgroups: int, arms: int, control: int, treatment: int, /) -> list[_Floats]: ...
def interaction_p_value(
    means: _Floats, covariance: _Floats, gaps: Sequence[_Floats], df: _Floats, mix: _Floats, /
) -> float: ...
def schedule_chains(draws: int, imputations: int, /) -> tuple[int, int, int]: ...
def fit_logistic(
    outcome: Sequence[bool], covariates: _Floats, cluster: _Codes, penalty: _Floats
) -> tuple[_Floats, _Floats, float, bool]: ...
def probe_likelihood(
    cost: _Floats,
    effect: _Floats,
    cluster: _Codes,
    options: FitOptions,
    cost_covariates: Sequence[_Floats],
    effect_covariates: Sequence[_Floats],
    point: _Floats,
    repeats: int = 1,
) -> tuple[float, _Floats, _Floats]: ...
def probe_exp(values: _Floats, repeats: int) -> _Floats: ...
def probe_logistic(
    outcome: Sequence[bool], covariates: _Floats, cluster: _Codes, point: _Floats
) -> tuple[float, _Floats, _Floats]: ...
def probe_analyse(
    arms: Sequence[_Arm],
    imputation: ImputationOptions,
    completed: Completed,
    fit: FitOptions,
    options: dict[str, object],
    /,
) -> dict[str, object]: ...
def student_probability(t: _Floats, df: _Floats) -> _Floats: ...
def student_reach(confidence: float, df: _Floats) -> _Floats: ...
def version() -> str: ...

# When an analysis warns or refuses: cpp/src/inference/rules.hpp.

class MeanVerdict:
    own_mean: float
    is_far: bool
    is_absurd: bool

class TwoEstimates:
    def __init__(self, name: str, model: float, participant: float, se: float, /) -> None: ...

def misses_observed_mean(cost: CostReport, /) -> bool: ...
def describe_beyond(found: BeyondDonors, what: str) -> str: ...
def describe_prorated(what: str) -> str: ...
def describe_tamed(what: str) -> str: ...
def describe_not_from_time() -> str: ...
def describe_unmixed(posterior: ArmPosterior, /) -> str: ...
def is_often_bounded(cost: CostReport, /) -> bool: ...
def is_rounding_error(variances: _Floats, means: _Floats, /) -> NDArray[np.bool_]: ...
def share_outside(own: _Floats, other: _Floats, /) -> float: ...
def negative_mean_share(fits: Sequence[ArmFit], /) -> float: ...
def judge_mean(
    fits: Sequence[ArmFit], mean: float, can_run_away: bool, adjusted_mean: float, /
) -> MeanVerdict: ...
def most_extrapolated(fits: Sequence[ArmFit], ranges: Sequence[float], /) -> int: ...
def has_few_clusters(clusters: int, /) -> bool: ...
def describe_gap(increments: Sequence[TwoEstimates], adjusted: bool, /) -> str: ...
