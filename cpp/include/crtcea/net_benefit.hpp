// The whole analysis in one call.
#pragma once

#include <cstdint>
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

}  // namespace crtcea
