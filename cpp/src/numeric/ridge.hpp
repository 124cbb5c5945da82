// Weighted regressions with a quadratic penalty, for predictions and not for inference.
#pragma once

#include <vector>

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
};

/// X'WX plus the penalties, factored. W has a ridge's own weights for a straight line, and those
/// times the slope of the mean under any other link.
class RidgeInformation {
 public:
  /// `ridge` must outlive it.
  RidgeInformation(const Ridge& ridge, Eigen::ArrayXd weights);

  /// Newton's step `from` some coefficients, at which the weighted residuals are these. It is 0 if
  /// the information is singular.
  [[nodiscard]] VectorXd step(const Eigen::ArrayXd& residuals, const VectorXd& from) const;
  /// The share of each of these rows in its own fitted value.
  [[nodiscard]] Eigen::ArrayXd leverages(const std::vector<int>& rows) const;

 private:
  const Ridge* ridge_;
  Eigen::ArrayXd weights_;
  MatrixXd factor_;
  bool is_singular_;
};

/// X·coefficients.
Eigen::ArrayXd predictions(const MatrixXd& x, const VectorXd& coefficients);
/// exp(X·coefficients).
Eigen::ArrayXd exp_predictions(const MatrixXd& x, const VectorXd& coefficients);

}  // namespace crtcea::detail
