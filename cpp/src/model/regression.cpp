#include "model/regression.hpp"

#include <algorithm>

#include "model/quadrature.hpp"

namespace crtcea::detail {
namespace {

/// A mean square below this is rounding, for columns of about unit scale.
constexpr double kNoVariation = 1e-20;

}  // namespace

Regression::Regression(MatrixXd columns, const Grouping& grouping)
    : predictor_means_(MatrixXd::Ones(grouping.clusters(), columns.cols())),
      within_(columns.cols(), columns.cols()),
      rows_(grouping.rows()),
      within_df_(rows_ - static_cast<double>((grouping.sizes > 0).count())),
      log_sizes_(grouping.sizes.max(1.0).log().sum()) {
  for (Index j = 0; j < columns.cols(); ++j) {
    response_means_ = grouping.means(columns.col(j).data());
    if (j + 1 < columns.cols()) predictor_means_.col(j + 1) = response_means_;
    columns.col(j).array() -= pick(response_means_, grouping.of_row);
    for (Index c = 0; c <= j; ++c) {
      within_(j, c) = within_(c, j) = columns.col(j).dot(columns.col(c));
    }
  }
}

bool Regression::is_cluster_level(Index predictor) const {
  return within_(predictor, predictor) <= kNoVariation * rows_;
}

bool Regression::is_estimable() const { return within_df_ == 0 || !is_cluster_level(size() - 1); }

void Regression::add_within(Evaluation& at, Index first) const {
  const Index k = size() - 1;
  const Index variance = first + size();
  const auto slopes = at.point.segment(first + 1, k);
  const double precision = std::exp(-at.point[variance]);
  double squares = within_(k, k);
  for (Index j = 0; j < k; ++j) {
    const double cross = within_(j, k) - within_.col(j).head(k).dot(slopes);
    squares -= slopes[j] * (within_(j, k) + cross);
    at.gradient[first + 1 + j] += precision * cross;
    at.hessian(variance, first + 1 + j) -= precision * cross;
    at.hessian(first + 1 + j, variance) -= precision * cross;
  }
  at.value -=
      (within_df_ * (kLogTwoPi + at.point[variance]) + log_sizes_ + precision * squares) / 2;
  at.gradient[variance] += (precision * squares - within_df_) / 2;
  at.hessian(variance, variance) -= precision * squares / 2;
  at.hessian.block(first + 1, first + 1, k, k) -= precision * within_.topLeftCorner(k, k);
}

VectorXd Regression::start(const Grouping& grouping) const {
  const Index k = size() - 1;
  const MatrixXd weighted = grouping.sizes.matrix().asDiagonal() * predictor_means_;
  MatrixXd cross = weighted.transpose().lazyProduct(predictor_means_);
  VectorXd coefficients = weighted.transpose().lazyProduct(response_means_);
  cross.bottomRightCorner(k, k) += within_.topLeftCorner(k, k);
  coefficients.tail(k) += within_.col(k).head(k);
  cross.diagonal().array() += kDiagonalJitter * rows_;
  if (!cholesky(cross, size())) throw ConvergenceError("The covariates are collinear.");
  solve_lower(cross, coefficients, size());
  solve_upper(cross, coefficients, size());

  VectorXd contrast(size());
  contrast << -coefficients.tail(k), 1;
  const double within = contrast.dot(within_.lazyProduct(contrast));
  const VectorXd residuals = response_means_ - predictor_means_.lazyProduct(coefficients);
  const double total = (within + (grouping.sizes * residuals.array().square()).sum()) / rows_;
  const double variance = starting_variance(within, within_df_, total);
  VectorXd parameters(size() + 1);
  parameters << coefficients, std::log(std::max(variance, kNoVariation));
  return parameters;
}

}  // namespace crtcea::detail
