// Rubin's rules, for hosts without Python. Python has its own, and a test holds the two equal.
#pragma once

#include <array>
#include <limits>
#include <optional>
#include <vector>

#include "crtcea/net_benefit.hpp"
#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// As degrees of freedom.
inline constexpr double kLargeSample = std::numeric_limits<double>::infinity();

/// The means of K arms in each of m completed data sets: arm by arm, and cost before effect.
struct ArmEstimates {
  MatrixXd means;  ///< m × 2K
  /// 2K × 2K: its average over the data sets, after any small-sample correction.
  MatrixXd covariance;
  /// By arm, whether its means depend on any imputed value.
  std::vector<bool> imputed;
  /// Whether no imputed value reaches two arms. Their means then have no covariance across
  /// imputations, and what a finite sample of imputations shows of one is noise.
  bool independent = true;
  /// Of the paper's model: by arm, the degrees of freedom that complete data would give.
  std::vector<double> model_df;
  /// Of the standardised means: as `StandardisedMeans::df`.
  std::array<MatrixXd, 2> robust_df;
  /// Of a Bayesian analysis: draws × 2K, and the least effective sample size of any mean. `means`
  /// and `covariance` are then those of each imputation's posterior.
  MatrixXd draws;
  double ess = 0;
};

/// A mix of (cost, effect) in one arm, less the same mix in any other.
struct Contrast {
  Eigen::Vector2d mix;
  int arm;
  std::optional<int> less;
};

/// It is formed within each imputation, and then pooled. docs/methods.md has the formulas.
PooledEstimate pool(const ArmEstimates& estimates, const Contrast& contrast, double confidence);

/// For cost and for effect.
CostAndEffect pool_both(const ArmEstimates& estimates, int arm, std::optional<int> less,
                        double confidence);

/// Of robust errors. The variance that imputation adds rests only in part on the few clusters.
double pooled_df(const ArmEstimates& estimates, double missing_share, double inverse_df);

/// A mean that is the same in every cluster gets a variance of exactly 0.
void drop_rounding_error(ArmEstimates& estimates);

}  // namespace crtcea::detail
