#include "numeric/ridge.hpp"

#include <algorithm>
#include <utility>

#include "numeric/columns.hpp"
#include "numeric/cross_products.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// Newton's method stops after a step this small, which leaves an error near its square.
constexpr double kSmallNewtonStep = 0.05;
constexpr int kMostNewtonSteps = 20;

}  // namespace

RidgeInformation::RidgeInformation(const Ridge& ridge, Eigen::ArrayXd weights)
    : ridge_(&ridge), weights_(std::move(weights)), factor_(ridge.penalties.asDiagonal()) {
  add_cross_products(factor_, *ridge.x, weights_);
  is_singular_ = !cholesky(factor_, factor_.rows());
}

VectorXd RidgeInformation::step(const Eigen::ArrayXd& residuals, const VectorXd& from) const {
  if (is_singular_) return VectorXd::Zero(from.size());
  VectorXd step = column_products(*ridge_->x, residuals) - ridge_->penalties.cwiseProduct(from);
  solve_lower(factor_, step, step.size());
  solve_upper(factor_, step, step.size());
  return step;
}

Eigen::ArrayXd RidgeInformation::leverages(const std::vector<int>& rows) const {
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(std::ssize(rows));
  if (is_singular_) return sum;
  MatrixXd whitened = rows_at(*ridge_->x, rows);
  solve_lower_each(factor_, whitened);
  for (const auto column : whitened.colwise()) sum += column.array().square();
  return pick(weights_, rows) * sum;
}

VectorXd Ridge::line(const Eigen::ArrayXd& totals) const {
  return RidgeInformation(*this, weights).step(totals, VectorXd::Zero(x->cols()));
}

VectorXd Ridge::log_link(const Eigen::ArrayXd& totals) const {
  VectorXd coefficients = VectorXd::Zero(x->cols());
  coefficients[0] = std::log(totals.sum() / weights.sum());
  for (int steps = 0; steps < kMostNewtonSteps; ++steps) {
    Eigen::ArrayXd fitted = weights;
    if (steps == 0) {
      fitted *= std::exp(coefficients[0]);
    } else {
      fitted *= exp_predictions(*x, coefficients);
    }
    const Eigen::ArrayXd residuals = totals - fitted;
    const VectorXd step = RidgeInformation(*this, std::move(fitted)).step(residuals, coefficients);
    const double longest = step.cwiseAbs().maxCoeff();
    coefficients += step / std::max(1.0, longest);  // A long step can overshoot.
    if (longest < kSmallNewtonStep) break;
  }
  return coefficients;
}

Eigen::ArrayXd predictions(const MatrixXd& x, const VectorXd& coefficients) {
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(x.rows());
  add_product(sum, x, coefficients);
  return sum;
}

Eigen::ArrayXd exp_predictions(const MatrixXd& x, const VectorXd& coefficients) {
  Eigen::ArrayXd means = predictions(x, coefficients);
  simd::exp_each(means.data(), means.data(), means.size());
  return means;
}

}  // namespace crtcea::detail
