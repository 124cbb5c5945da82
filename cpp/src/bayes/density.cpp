#include "bayes/density.hpp"

#include <limits>
#include <utility>

namespace crtcea::detail {
namespace {

constexpr double kClusterPriorDf = 3;
/// Below this log prior, or beyond this coordinate of the cluster effects, no posterior has any
/// weight. A leap that lands there is turned back before the likelihood can overflow.
constexpr double kLeastLogPrior = -1000;
constexpr double kFarthestCoordinate = 18;

}  // namespace

Posterior::Posterior(Prior prior, std::unique_ptr<Objective> likelihood)
    : prior_(std::move(prior)), likelihood_(std::move(likelihood)), at_(likelihood_->size()) {}

Index Posterior::size() const {
  return prior_.cluster_scales.empty() ? prior_.centre.size() : at_.point.size();
}

VectorXd Posterior::start() const {
  VectorXd point = VectorXd::Zero(size());
  Index j = prior_.centre.size();
  point.head(j) = prior_.centre;
  for (const double scale : prior_.cluster_scales) point[j++] = std::log(scale);
  return point;
}

void Posterior::to_parameters(const VectorXd& point, VectorXd& parameters) const {
  const Index first = prior_.centre.size();
  parameters.setZero();
  parameters.head(first) = point.head(first);
  if (prior_.cluster_scales.empty()) return;
  parameters[first] = std::exp(point[first]);
  if (prior_.cluster_scales.size() == 1) return;
  const double sigma_w = std::exp(point[first + 1]);
  const double odds = std::exp(point[first + 2]);  // Its tanh and 1 / cosh follow.
  const double scale = sigma_w / (odds * odds + 1);
  parameters[first + 1] = scale * (odds * odds - 1);
  parameters[first + 2] = scale * 2 * odds;
}

VectorXd Posterior::parameters(const VectorXd& point) const {
  VectorXd result(at_.point.size());
  to_parameters(point, result);
  return result;
}

// It reads the cluster SDs from `at_`. Each term includes the Jacobian of its coordinate.
double Posterior::log_prior(const VectorXd& point, VectorXd& gradient) const {
  const Index first = prior_.centre.size();
  const auto factor = at_.point.tail(at_.point.size() - first);
  const double shift = prior_.is_for_log_mean ? factor[0] * factor[0] / 2 : 0;
  double value = 0;
  for (Index j = 0; j < first; ++j) {
    const double z = (point[j] + (j == 0 ? shift : 0) - prior_.centre[j]) / prior_.sd[j];
    value -= z * z / 2;
    gradient[j] = -z / prior_.sd[j];
  }
  for (Index j = 0; j < std::ssize(prior_.cluster_scales); ++j) {
    const double variance = j == 0 ? factor[0] * factor[0] : factor.tail<2>().squaredNorm();
    const double scale = prior_.cluster_scales[j];
    const double ratio = variance / (kClusterPriorDf * scale * scale);
    value += point[first + j] - (kClusterPriorDf + 1) / 2 * std::log(1 + ratio);
    gradient[first + j] = 1 - (kClusterPriorDf + 1) * ratio / (1 + ratio);
  }
  if (!prior_.cluster_scales.empty()) gradient[first] += gradient[0] * 2 * shift;
  if (prior_.cluster_scales.size() == 2) {
    const double variance = factor.tail<2>().squaredNorm();
    value += std::log(factor[2] * factor[2] / variance);  // 1 - rho²
    gradient[first + 2] = -2 * factor[1] / std::sqrt(variance);
  }
  return value;
}

double Posterior::evaluate(const VectorXd& point, VectorXd& gradient) {
  const Index first = prior_.centre.size();
  to_parameters(point, at_.point);
  const double prior = log_prior(point, gradient);
  if (!(prior > kLeastLogPrior) ||
      (point.tail(size() - first).array().abs() > kFarthestCoordinate).any()) {
    return -std::numeric_limits<double>::infinity();
  }
  likelihood_->evaluate(at_);
  gradient.head(first) += at_.gradient.head(first);
  if (!prior_.cluster_scales.empty()) gradient[first] += at_.gradient[first] * at_.point[first];
  if (prior_.cluster_scales.size() == 2) {
    const double b = at_.point[first + 1];
    const double c = at_.point[first + 2];
    const double by_b = at_.gradient[first + 1];
    const double by_c = at_.gradient[first + 2];
    gradient[first + 1] += b * by_b + c * by_c;
    gradient[first + 2] += (c * by_b - b * by_c) * c / std::sqrt(b * b + c * c);
  }
  return prior + at_.value;
}

double Posterior::approximate(const VectorXd& point, VectorXd& gradient) {
  likelihood_->set_coarse(true);
  const double value = evaluate(point, gradient);
  likelihood_->set_coarse(false);
  return value;
}

}  // namespace crtcea::detail
