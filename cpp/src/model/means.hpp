#pragma once

#include <optional>

#include "model/arm_model.hpp"
#include "model/logistic.hpp"

namespace crtcea::detail {

/// For each row, intercept + x'slopes, which are the first entries of `point`.
VectorXd linear_predictor(const MatrixXd& covariates, const VectorXd& point);

/// The fitted chance of a positive cost in a two-part model.
struct ZeroPart {
  /// Throws `ConvergenceError`.
  ZeroPart(const ArmModel& model, int nodes, Runner& runner, const VectorXd& warm);

  LogisticFit fit;
  MarginalProbability population;
  /// Each cluster's share of positive costs, less what its covariates predict, but for a constant.
  Eigen::ArrayXd share_residuals;
};

/// Mean cost and mean effect over the population, in the model's standardised units.
struct Means {
  Eigen::Vector2d value;
  Eigen::Matrix2d covariance;
};

/// By the delta method. Throws `ConvergenceError` if the data do not determine the means.
Means marginal_means(ArmModel& model, Evaluation& maximum, const std::optional<ZeroPart>& zeros);

}  // namespace crtcea::detail
