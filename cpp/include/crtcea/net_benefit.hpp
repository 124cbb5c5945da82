// The whole analysis in one call.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "crtcea/analysis.hpp"

namespace crtcea {

/// The mean to estimate; docs/estimands.md says which a decision needs.
enum class Estimand : std::uint8_t {
  participant,  ///< Every person counts once.
  cluster,      ///< Every cluster counts once.
  model,        ///< That of the paper's model, as `Analysis::fit` names it.
};

/// Every choice that affects the result. The defaults are those of Python's `analyse`.
struct AnalysisPlan {
  Estimand estimand = Estimand::participant;
  ImputationOptions imputation{.ranks = true};
  /// The outcomes, covariates and departures.
  Analysis analysis;
  /// Give skewed costs the log link if they are adjusted, or if the identity link would give over
  /// 1% of clusters a negative mean. Otherwise the link in `analysis` stands.
  bool choose_link = true;
  /// The arms share the covariates' slopes. In the paper's model they never do.
  bool common_slopes = true;
  /// Correct for few clusters.
  bool small_sample = true;
  double confidence = 0.95;
  /// Willingness to pay for a unit of effect.
  std::vector<double> thresholds{20000, 30000};
  /// The places of the arms to compare. Any others still count in the slopes and the population.
  int control = 0;
  int treatment = 1;
};

/// One quantity, pooled over the imputations by Rubin's rules.
struct PooledEstimate {
  double estimate = 0;
  double se = 0;
  double df = 0;  ///< It may be infinite.
  double lower = 0;
  double upper = 0;
  double fmi = 0;       ///< The fraction of missing information.
  double mc_error = 0;  ///< The Monte Carlo error of `estimate`.
  /// That the quantity is above 0. For net benefit, that the treatment is cost-effective.
  double probability = 0;
};

struct CostAndEffect {
  PooledEstimate cost;
  PooledEstimate effect;
};

struct AnalysisResult {
  std::vector<CostAndEffect> arms;          ///< Their means, in the order given.
  CostAndEffect increments;                 ///< Treatment less control.
  std::vector<PooledEstimate> net_benefit;  ///< Incremental, at each threshold.
  Link link = Link::identity;               ///< The one that the paper's model used.
  /// Reasons for caution, as sentences to show the user.
  std::vector<std::string> warnings;
};

/// Imputes, estimates each arm's means, and pools their differences. Every arm has the same
/// variables in the same places. Throws `InputError` or `ConvergenceError`.
AnalysisResult analyse(const std::vector<ImputationData>& arms, const AnalysisPlan& plan = {},
                       const RunControl& control = {});

/// The chains take their seed from `AnalysisPlan::imputation`.
struct BayesOptions {
  /// Of the prior of each SD between clusters, in SDs of the outcome: from 0.01 to 10.
  double prior_scale = 0.25;
  /// The least number to keep in each arm: from 400 to a million.
  int draws = 10000;
};

// NOLINTBEGIN(readability-redundant-member-init): as in imputation.hpp.

/// What a design or an analysis may have beyond a plain one. Any part may be left out.
///
/// `sites`, `periods` and `people` have an entry for each arm, with a number from 0 up for each of
/// its rows. A number means the same in every arm.
struct Extensions {
  /// If the arms were randomised within sites. An arm's `cluster` is then the clusters that were
  /// randomised, or empty if people were.
  std::vector<Clusters> sites{};
  /// The intervals are for sites like these, and not for these sites alone.
  bool random_sites = false;
  /// If clusters may change arm: each row's period, in order of time and below 100. A cluster then
  /// keeps its number in `cluster` from one arm to the next.
  std::vector<Clusters> periods{};
  /// If people were followed through the periods: whose each row is, within its cluster.
  std::vector<Clusters> people{};
  /// The places of neighbouring auxiliaries that are 1 for the members of each subgroup but the
  /// first, and otherwise 0. They are NaN together for somebody whose subgroup is to be imputed.
  std::vector<int> subgroups{};
  /// Sample the model's posterior. It needs `Estimand::model`.
  std::optional<BayesOptions> bayes{};
};

// NOLINTEND(readability-redundant-member-init)

struct SubgroupResult {
  CostAndEffect increments;
  std::vector<PooledEstimate> net_benefit;  ///< At each threshold.
};

/// P-values of the tests that an increment is the same in every subgroup. One is NaN if its
/// increment has no variance.
struct Interaction {
  double cost = 0;
  double effect = 0;
  std::vector<double> net_benefit;  ///< At each threshold.
};

/// One arm's draws of its means. Those at the same place in every arm make one draw of the trial.
struct PosteriorDraws {
  std::vector<double> cost;
  std::vector<double> effect;
  double rhat = 0;  ///< The worst split R-hat, of the means and of the SDs between clusters.
  double ess = 0;   ///< The lesser effective sample size of the two means.
};

/// After a Bayesian analysis each `PooledEstimate` has the posterior's mean, SD and interval with
/// equal tails. A part that was not asked for is empty.
struct ExtendedResult : AnalysisResult {
  /// With periods, the increments from comparing clusters only within each period. It is empty if
  /// too few clusters allow that.
  std::optional<CostAndEffect> between_clusters;
  /// The first subgroup, and then one for each of `Extensions::subgroups`.
  std::vector<SubgroupResult> subgroups;
  std::optional<Interaction> interaction;
  std::vector<PosteriorDraws> posterior;  ///< By arm.
};

/// The same, with sites or periods, subgroups, or the Bayesian method.
ExtendedResult analyse(const std::vector<ImputationData>& arms, const AnalysisPlan& plan,
                       const RunControl& control, const Extensions& extensions);

}  // namespace crtcea
