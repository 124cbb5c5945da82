#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "crtcea/errors.hpp"
#include "crtcea/run.hpp"

namespace crtcea {

/// One value a person. The caller owns the memory, which need only outlive the call.
using Column = std::span<const double>;

/// Each person's cluster, from 0 to below the number of people. Gaps are allowed.
using Clusters = std::span<const std::int32_t>;

enum class CostModel : std::uint8_t { normal, lognormal, gamma };

/// Whether the cluster effect adds to the mean cost or to its logarithm.
enum class Link : std::uint8_t { identity, log };

/// Baseline covariates of one outcome, without an intercept.
struct Covariates {
  std::vector<Column> columns;
  /// The same covariates for the people to whom the mean is standardised. Empty: the arm itself.
  std::vector<Column> population;
};

/// One arm with nothing missing.
struct ArmData {
  Column cost;
  Column effect;
  Clusters cluster;
  Covariates cost_covariates;
  Covariates effect_covariates;
};

struct FitOptions {
  /// With zero costs in the data, Gamma and Lognormal become two-part models.
  CostModel cost_model = CostModel::gamma;
  /// Normal costs take the identity link. Other costs take the log link if they have covariates.
  Link link = Link::identity;
  /// Gauss-Hermite nodes a cluster, from 8 to 200. 0 chooses them by an error estimate.
  int nodes = 0;
};

/// Maximum-likelihood estimates in the data's units; docs/methods.md defines the symbols.
/// Intercepts are at covariates of zero.
struct Parameters {
  double beta = 0;        ///< Intercept of cost (two-part: of positive cost), on the link's scale.
  double dispersion = 0;  ///< Within-cluster SD of Normal costs, otherwise their CV.
  double gamma = 0;
  double alpha = 0;
  double sigma_q = 0;
  double sigma_u = 0;
  double sigma_w = 0;
  double rho = 0;                     ///< 0 where sigma_u or sigma_w is 0.
  std::vector<double> cost_slopes;    ///< One a cost covariate.
  std::vector<double> effect_slopes;  ///< One an effect covariate.
  double zeta = 0;                    ///< Two-part: intercept of the log odds of a positive cost.
  double sigma_v = 0;                 ///< Two-part: cluster SD of those log odds.
  std::vector<double> zero_slopes;    ///< Two-part: one a cost covariate.
};

/// What the costs say of their mean without a model.
struct SampleMean {
  double by_person = 0;
  double by_cluster = 0;  ///< The mean of the cluster means.
  double se = 0;          ///< Cluster-robust standard error of `by_person`.
};

struct ArmFit {
  double mean_cost = 0;
  double mean_effect = 0;
  /// Of (mean_cost, mean_effect), with no small-sample correction.
  std::array<std::array<double, 2>, 2> covariance{};
  double log_likelihood = 0;
  int parameter_count = 0;
  Parameters parameters;

  int people = 0;
  int clusters = 0;
  int zeros = 0;  ///< Zero costs that the two-part model took; 0 for any other model.
  /// Covariates that are constant within every cluster; each uses a degree of freedom.
  int cluster_covariates = 0;
  /// Covariates left out, with a slope of 0, because those before them determine them.
  std::vector<int> aliased_cost_covariates;
  std::vector<int> aliased_effect_covariates;

  /// A cluster variance is 0 or |rho| is 1. The means and their covariance hold all the same.
  bool boundary = false;
  /// P(beta + u <= 0) for skewed costs under the identity link. Above 0.01, use the log link.
  double negative_mean_probability = 0;
  SampleMean sample_cost;
  int evaluations = 0;  ///< Of the likelihood, over both starts.
};

/// Fits the bivariate random-effects model to one arm. Throws `InputError` or `ConvergenceError`.
ArmFit fit_arm(const ArmData& data, const FitOptions& options = {}, const RunControl& control = {});

}  // namespace crtcea
