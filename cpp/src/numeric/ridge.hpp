// Weighted regressions with a quadratic penalty, for predictions and not for inference.
#pragma once

#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// The first column of `x` is the intercept. A row with no weight plays no part.
struct Ridge {
  const MatrixXd* x;
  Eigen::ArrayXd weights;
  /// For each column, the weight of the imaginary rows that hold its slope at 0.
  VectorXd penalties;

  /// The coefficients of a straight line. `totals` is each row's outcome times its weight.
  [[nodiscard]] VectorXd line(const Eigen::ArrayXd& totals) const;
  /// Those of the log of the mean, by Poisson quasi-likelihood. `totals` must have a positive sum.
  [[nodiscard]] VectorXd log_link(const Eigen::ArrayXd& totals) const;
  /// Each row's share in its own fitted value. `means` multiply the weights: they are 1 for a
  /// straight line, and the fitted means under the log link.
  [[nodiscard]] Eigen::ArrayXd leverages(const Eigen::ArrayXd& means) const;
};

/// X·coefficients.
Eigen::ArrayXd predictions(const MatrixXd& x, const VectorXd& coefficients);
/// exp(X·coefficients).
Eigen::ArrayXd exp_predictions(const MatrixXd& x, const VectorXd& coefficients);

}  // namespace crtcea::detail
