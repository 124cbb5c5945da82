#include "model/newton.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace crtcea::detail {
namespace {

/// The trust region's radius, in standard errors. The first lets a good start take full steps, and
/// at the least the search has failed.
constexpr double kFirstRadius = 8;
constexpr double kLeastRadius = 1e-12;
/// A step's quality is its gain over the predicted gain. Above the first of these the step is
/// taken. Below the second the region shrinks, and above the third it grows if the step was on its
/// edge.
constexpr double kAcceptedQuality = 1e-3;
constexpr double kPoorQuality = 0.25;
constexpr double kGoodQuality = 0.75;
constexpr double kRadiusShrinkage = 3;
constexpr double kRadiusGrowth = 2.5;
/// Quadrature error can hide a gain in log-likelihood below this. A step there is taken, and the
/// radius kept, if it cuts the predicted gain by this factor.
constexpr double kHiddenGain = 0.05;
constexpr double kGainCut = 4;
/// A scale falls by at most this factor in a step, or a curvature that passes through zero would
/// allow a wild one.
constexpr double kMostScaleFall = 2;
/// The search for a step on the edge starts this far inside the positive definite matrices, and
/// stops at this multiple of the radius, which is itself only a guess.
constexpr double kLeastShift = 1e-12;
constexpr double kEdgeSlack = 1.01;
constexpr int kShiftIterations = 50;
/// A scaled curvature below this is within the error of the quadrature.
constexpr double kFlat = 1e-7;
/// Along a ridge or towards a limit Newton's method is not quadratic. This close, it stops once a
/// step no longer cuts the squared distance by this factor.
constexpr double kCloseEnough = 1e-7;
constexpr double kDistanceCut = 10;
/// In that distance a smaller scaled curvature counts as this, so that a ridge adds little.
constexpr double kRidge = 1e-4;
/// A function is not identified if the flat directions, even at a curvature of `kFlat`, would add
/// over this multiple of its variance. One that only rounding ties to them stays below it.
constexpr double kMostFlatVariance = 1e3;

/// One over each parameter's standard error, taken to be at most 1 or the parameter's own size.
auto curvature_scale(const Evaluation& at) {
  return at.hessian.diagonal().cwiseAbs().cwiseSqrt().cwiseMax(
      at.point.cwiseAbs().cwiseMax(1.0).cwiseInverse());
}

bool is_finite(const Evaluation& at) {
  return std::isfinite(at.value + at.gradient.sum() + at.hessian.sum());
}

}  // namespace

Newton::Newton(Objective& objective)
    : objective_(&objective),
      trial_(objective.size()),
      scale_(objective.size()),
      information_(objective.size(), objective.size()),
      factor_(objective.size(), objective.size()),
      tridiagonal_(objective.size()),
      eigen_(objective.size()),
      rotation_(objective.size(), objective.size()),
      directions_(objective.size(), objective.size()),
      off_diagonal_(objective.size() - 1),
      scores_(objective.size()),
      work_(objective.size()),
      step_(objective.size()) {}

Evaluation Newton::evaluate(const VectorXd& start) {
  Evaluation at(start.size());
  at.point = start;
  objective_->evaluate(at);
  ++evaluations_;
  return at;
}

void Newton::rescale(const Evaluation& at) {
  scale_ = curvature_scale(at).cwiseMax(scale_ / kMostScaleFall);
  work_ = scale_.cwiseInverse();
  information_ = -(work_.asDiagonal() * at.hessian * work_.asDiagonal());
  factor_ = information_;
  definite_ = cholesky(factor_, factor_.rows());
  decomposed_ = false;
}

std::optional<double> Newton::newton_step(const VectorXd& gradient) {
  if (!definite_) return std::nullopt;
  step_ = gradient.cwiseQuotient(scale_);
  solve_lower(factor_, step_, step_.size());
  const double gain = step_.squaredNorm() / 2;
  solve_upper(factor_, step_, step_.size());
  return gain;
}

// The solver's own `compute` allocates a workspace, so this takes its two stages in turn.
void Newton::decompose(const VectorXd& gradient) {
  tridiagonal_.compute(information_);
  tridiagonal_.matrixQ().evalTo(rotation_, work_);
  work_ = tridiagonal_.diagonal();
  off_diagonal_ = tridiagonal_.subDiagonal();
  eigen_.computeFromTridiagonal(work_, off_diagonal_);
  directions_.noalias() = rotation_.lazyProduct(eigen_.eigenvectors());
  work_ = gradient.cwiseQuotient(scale_);
  scores_.noalias() = directions_.transpose().lazyProduct(work_);
  decomposed_ = true;
}

// Moré and Sorensen: the step is (information + shift)⁻¹ gradient, with the least shift that makes
// the matrix positive definite and the step no longer than the radius.
double Newton::edge_step(const VectorXd& gradient, double radius) {
  if (!decomposed_) decompose(gradient);
  const auto curvature = eigen_.eigenvalues().array();
  double shift = std::max(0.0, -curvature[0]) + kLeastShift;
  for (int iteration = 0; iteration < kShiftIterations; ++iteration) {
    work_ = scores_.array() / (curvature + shift);
    const double length = work_.norm();
    if (length <= kEdgeSlack * radius) break;
    shift += (length / radius - 1) * length * length /
             (work_.array().square() / (curvature + shift)).sum();
  }
  if (curvature[0] < -kFlat) {  // At a saddle the gradient does not point the way out.
    const double spare = radius * radius - work_.tail(work_.size() - 1).squaredNorm();
    work_[0] = std::copysign(std::sqrt(std::max(spare, work_[0] * work_[0])), work_[0]);
  }
  step_.noalias() = directions_.lazyProduct(work_);
  return (work_.array() * (scores_.array() - curvature * work_.array() / 2)).sum();
}

double Newton::distance_across_ridges() const {
  if (eigen_.eigenvalues()[0] < -kRidge) return std::numeric_limits<double>::infinity();
  return (scores_.array().square() / eigen_.eigenvalues().array().max(kRidge)).sum();
}

double Newton::step_quality(const Evaluation& from, double gain, bool full) {
  if (!is_finite(trial_)) return -1;
  const double quality = (trial_.value - from.value) / gain;
  // Near the top, quadrature error can hide the gain. A falling gradient is then the surer sign.
  const bool near_top = full && gain < kHiddenGain && trial_.value > from.value - kHiddenGain;
  if (quality < kPoorQuality && near_top &&
      newton_step(trial_.gradient).value_or(gain) < gain / kGainCut) {
    return (kPoorQuality + kGoodQuality) / 2;
  }
  return quality;
}

bool Newton::maximise(Evaluation& at, double tolerance, int most_steps) {
  if (!is_finite(at)) return false;
  scale_.setZero();
  rescale(at);
  double radius = kFirstRadius;
  double last_distance = std::numeric_limits<double>::infinity();
  for (int steps = 0; steps < most_steps && radius > kLeastRadius; ++steps) {
    const std::optional<double> full_gain = newton_step(at.gradient);
    const bool full = full_gain && step_.norm() <= radius;
    const double gain = full ? *full_gain : edge_step(at.gradient, radius);
    const double distance = full ? 2 * gain : distance_across_ridges();
    if (full && distance < tolerance) {
      at.point += step_.cwiseQuotient(scale_);
      at.value += gain;
      return true;
    }
    if (distance < kCloseEnough && distance >= last_distance / kDistanceCut) return true;
    last_distance = distance;

    const double length = step_.norm();
    trial_.point = at.point + step_.cwiseQuotient(scale_);
    objective_->evaluate(trial_);
    ++evaluations_;
    const double quality = step_quality(at, gain, full);
    if (quality < kPoorQuality) radius = length / kRadiusShrinkage;
    if (quality > kGoodQuality && !full) radius *= kRadiusGrowth;
    if (quality > kAcceptedQuality) {
      std::swap(at, trial_);
      rescale(at);
    }
  }
  return false;
}

InverseInformation::InverseInformation(const Evaluation& maximum) {
  const VectorXd unit = curvature_scale(maximum).cwiseInverse();
  const MatrixXd information = -(unit.asDiagonal() * maximum.hessian * unit.asDiagonal());
  const Index n = unit.size();
  covariance_.resize(n, n);
  flat_.setZero(n, n);
  if (MatrixXd factor = information; cholesky(factor, n)) {
    invert_from_factor(factor, covariance_, n);
    if (covariance_.trace() < 1 / kFlat) {  // The trace bounds the largest eigenvalue.
      covariance_ = unit.asDiagonal() * covariance_ * unit.asDiagonal();
      return;
    }
  }
  const Eigen::SelfAdjointEigenSolver<MatrixXd> eigen(information);
  covariance_.setZero();
  for (Index j = 0; j < n; ++j) {
    const double curvature = eigen.eigenvalues()[j];
    const VectorXd direction = unit.cwiseProduct(eigen.eigenvectors().col(j));
    (curvature > kFlat ? covariance_ : flat_) +=
        direction * direction.transpose() / std::max(curvature, kFlat);
  }
}

bool InverseInformation::identifies(const VectorXd& gradient) const {
  return gradient.dot(flat_ * gradient) <= kMostFlatVariance * gradient.dot(covariance_ * gradient);
}

}  // namespace crtcea::detail
