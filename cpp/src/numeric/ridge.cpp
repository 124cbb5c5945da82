#include "numeric/ridge.hpp"

#include <algorithm>
#include <optional>

#include "numeric/vector_math.hpp"

namespace crtcea::detail {
namespace {

/// Newton's method stops after a step this small, which leaves an error near its square.
constexpr double kSmallNewtonStep = 0.05;
constexpr int kMostNewtonSteps = 20;

/// The Cholesky factor of X'WX + diag(penalties), or nothing if that is singular.
std::optional<MatrixXd> factor_information(const Ridge& ridge, const Eigen::ArrayXd& weights) {
  const MatrixXd& x = *ridge.x;
  MatrixXd cross = ridge.penalties.asDiagonal();
  VectorXd weighted(x.rows());
  for (Index c = 0; c < x.cols(); ++c) {
    weighted = weights * x.col(c).array();
    for (Index r = c; r < x.cols(); ++r) cross(r, c) += weighted.dot(x.col(r));
  }
  if (!cholesky(cross, x.cols())) return std::nullopt;
  return cross;
}

/// Newton's step `from` some coefficients, at which the weighted residuals are these.
VectorXd ridge_step(const Ridge& ridge, const Eigen::ArrayXd& weights,
                    const Eigen::ArrayXd& residuals, const VectorXd& from) {
  const Index k = ridge.x->cols();
  const std::optional<MatrixXd> factor = factor_information(ridge, weights);
  if (!factor) return VectorXd::Zero(k);
  VectorXd step = -ridge.penalties.cwiseProduct(from);
  for (Index c = 0; c < k; ++c) step[c] += residuals.matrix().dot(ridge.x->col(c));
  solve_lower(*factor, step, k);
  solve_upper(*factor, step, k);
  return step;
}

}  // namespace

VectorXd Ridge::line(const Eigen::ArrayXd& totals) const {
  return ridge_step(*this, weights, totals, VectorXd::Zero(x->cols()));
}

VectorXd Ridge::log_link(const Eigen::ArrayXd& totals) const {
  VectorXd coefficients = VectorXd::Zero(x->cols());
  coefficients[0] = std::log(totals.sum() / weights.sum());
  for (int steps = 0; steps < kMostNewtonSteps; ++steps) {
    const Eigen::ArrayXd fitted = weights * exp_predictions(*x, coefficients);
    const VectorXd step = ridge_step(*this, fitted, totals - fitted, coefficients);
    const double longest = step.cwiseAbs().maxCoeff();
    coefficients += step / std::max(1.0, longest);  // A long step can overshoot.
    if (longest < kSmallNewtonStep) break;
  }
  return coefficients;
}

Eigen::ArrayXd Ridge::leverages(const Eigen::ArrayXd& means) const {
  const Eigen::ArrayXd own = weights * means;
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(own.size());
  const std::optional<MatrixXd> factor = factor_information(*this, own);
  if (!factor) return sum;
  MatrixXd whitened = *x;
  solve_lower_each(*factor, whitened);
  for (const auto column : whitened.colwise()) sum += column.array().square();
  return own * sum;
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
