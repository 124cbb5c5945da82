#include "model/fit.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "model/means.hpp"

namespace crtcea {
namespace detail {
namespace {

/// A Cholesky entry is reported as 0 within this squared distance of it, in standard errors. Along
/// a ridge the maximum is found only a little more closely.
constexpr double kOnBoundary = 1e-6;
/// Two rough maxima whose log-likelihoods are this close are taken to be one.
constexpr double kSameHeight = 1e-3;
/// A warm start that needs more steps than this, roughly or at full accuracy, has strayed.
constexpr int kMostWarmSteps = 4;
/// In standard errors. With few clusters the likelihood can have one maximum at a sigma_u of 0 and
/// another close by, and imputations differ in which is the higher.
constexpr double kClearOfZero = 3;

bool has_clear_clustering(const Evaluation& maximum) {
  const Index a = maximum.point.size() - 3;
  return std::abs(maximum.point[a]) * std::sqrt(std::abs(maximum.hessian(a, a))) > kClearOfZero;
}

/// The maximum near `start`, if Newton's method goes straight to one with clear clustering.
std::optional<Evaluation> maximise_nearby(ArmModel& model, Newton& newton, const VectorXd& start) {
  model.likelihood.set_rough(true);
  Evaluation at = newton.evaluate(start);
  if (!newton.maximise(at, Newton::kRough, kMostWarmSteps) || !has_clear_clustering(at))
    return std::nullopt;
  model.likelihood.set_rough(false);
  at = newton.evaluate(at.point);
  if (!newton.maximise(at, Newton::kExact, kMostWarmSteps)) return std::nullopt;
  return at;
}

/// Takes each start close to its maximum, and the higher one the rest of the way. If that fails it
/// tries the lower one, and then each start afresh at full accuracy. The first success is returned.
/// `lone` is set if both starts led to it.
Evaluation maximise_afresh(ArmModel& model, Newton& newton, const std::array<VectorXd, 2>& starts,
                           bool& lone) {
  std::vector<Evaluation> candidates;
  model.likelihood.set_rough(true);
  for (const VectorXd& start : starts) {
    Evaluation at = newton.evaluate(start);
    if (newton.maximise(at, Newton::kRough)) candidates.push_back(std::move(at));
  }
  if (candidates.size() == 2 && candidates[1].value > candidates[0].value) {
    std::swap(candidates[0], candidates[1]);
  }
  lone = candidates.size() == 2 && candidates[0].value - candidates[1].value < kSameHeight;
  model.likelihood.set_rough(false);
  for (const Evaluation& candidate : candidates) {
    Evaluation at = newton.evaluate(candidate.point);
    if (newton.maximise(at, Newton::kExact)) return at;
    lone = false;
  }
  // Along a nearly flat ridge, rough integrals can mislead.
  for (const VectorXd& start : starts) {
    Evaluation at = newton.evaluate(start);
    if (newton.maximise(at, Newton::kExact)) return at;
  }
  throw ConvergenceError(
      "The likelihood has no maximum that either start could reach. This happens when there are "
      "too few people for the parameters, or when the effect is an exact function of the cost or "
      "the covariates. Check the columns, or try another cost model or link.");
}

/// `offset` is that of `WarmStart`.
Evaluation maximise(ArmModel& model, Newton& newton, VectorXd& offset) {
  const std::array<VectorXd, 2> starts = model.starts();
  if (offset.size() == starts[0].size()) {
    if (auto found = maximise_nearby(model, newton, starts[0] + offset)) return std::move(*found);
  }
  bool lone = false;
  Evaluation maximum = maximise_afresh(model, newton, starts, lone);
  // The likelihood is the same at -(a, b), and at -c. The moment estimates have a and c positive.
  offset = maximum.point;
  auto factor = offset.tail<3>();
  if (factor[0] < 0) factor.head<2>() *= -1;
  factor[2] = std::abs(factor[2]);
  offset -= starts[0];
  if (!lone || !has_clear_clustering(maximum)) offset.resize(0);
  return maximum;
}

/// A likelihood whose last three parameters, the cluster effects' Cholesky entries, stay at 0.
class WithoutClusterEffects final : public Objective {
 public:
  explicit WithoutClusterEffects(Likelihood& likelihood) : likelihood_(&likelihood) {}

  [[nodiscard]] Index size() const override { return likelihood_->size(); }
  void evaluate(Evaluation& at) override {
    at.point.tail<3>().setZero();
    likelihood_->evaluate(at);
    at.gradient.tail<3>().setZero();
    at.hessian.rightCols<3>().setZero();
    at.hessian.bottomRows<3>().setZero();
    at.hessian.diagonal().tail<3>().setConstant(-1);
  }

 private:
  Likelihood* likelihood_;
};

/// Rounds to zero the Cholesky entries that are within a thousandth of a standard error of it.
VectorXd snapped_to_boundary(const Evaluation& maximum) {
  VectorXd point = maximum.point;
  for (Index j = point.size() - 3; j < point.size(); ++j) {
    if (point[j] * point[j] * std::max(std::abs(maximum.hessian(j, j)), 1.0) < kOnBoundary) {
      point[j] = 0;
    }
  }
  return point;
}

SampleMean sample_mean(Column cost, const Grouping& grouping, double mean) {
  const Eigen::ArrayXd means = grouping.means(cost.data());
  const double clusters = grouping.clusters();
  const double squares = (grouping.sizes * (means - mean)).square().sum();
  return {mean, means.mean(), std::sqrt(squares * clusters / (clusters - 1)) / grouping.rows()};
}

int count_cluster_level(const Design& design, const Grouping& grouping) {
  if (design.size() == 0 || grouping.rows() == grouping.clusters()) {
    return static_cast<int>(design.size());
  }
  const Regression sums(design.rows(), grouping);
  int count = 0;
  for (Index j = 0; j < design.size(); ++j) count += sums.is_cluster_level(j) ? 1 : 0;
  return count;
}

}  // namespace

ArmFit fit_arm(const ArmData& data, const FitOptions& options, Runner& runner, bool cluster_effects,
               WarmStart& warm) {
  ArmModel model(data, options, runner);
  ArmFit fit;
  fit.people = model.grouping.rows();
  fit.clusters = model.grouping.clusters();
  fit.cluster_covariates = std::max(count_cluster_level(model.cost_design, model.grouping),
                                    count_cluster_level(model.effect_design, model.grouping));
  if (fit.cluster_covariates > fit.clusters - 2) {
    throw InputError("The arm has " + std::to_string(fit.clusters) + " clusters, too few for " +
                     std::to_string(fit.cluster_covariates) +
                     " cluster-level covariate(s). Adjust for fewer.");
  }
  fit.aliased_cost_covariates = model.cost_design.aliased();
  fit.aliased_effect_covariates = model.effect_design.aliased();
  fit.sample_cost = sample_mean(data.cost, model.grouping, model.cost_scale.mean);

  WithoutClusterEffects independent(model.likelihood);
  Newton newton(cluster_effects ? static_cast<Objective&>(model.likelihood) : independent);
  Evaluation maximum = maximise(model, newton, warm.offset);
  fit.evaluations = newton.evaluations();
  fit.log_likelihood = maximum.value + model.log_jacobian();
  fit.parameter_count = static_cast<int>(maximum.point.size()) - (cluster_effects ? 0 : 3);
  Parameters& p = fit.parameters = model.parameters(snapped_to_boundary(maximum));
  fit.boundary = p.sigma_u == 0 || p.sigma_w == 0 || std::abs(p.rho) == 1;
  if (options.cost_model != CostModel::normal && model.link == Link::identity && p.sigma_u > 0) {
    fit.negative_mean_probability = std::erfc(p.beta / p.sigma_u / std::numbers::sqrt2) / 2;
  }

  std::optional<ZeroPart> zeros;
  if (model.is_two_part()) {
    const VectorXd& point =
        zeros.emplace(model, options.nodes, runner, warm.zero_part).fit.estimates;
    warm.zero_part = point;
    fit.zeros = fit.people - model.cost_grouping.rows();
    fit.log_likelihood += zeros->fit.log_likelihood;
    fit.parameter_count += static_cast<int>(point.size());
    p.zeta = point[0];
    p.zero_slopes = model.cost_design.restore(point.segment(1, point.size() - 2), 1, p.zeta);
    p.sigma_v = std::abs(point[point.size() - 1]);
  }

  const Means means = marginal_means(model, maximum, zeros);
  if (!std::isfinite(means.value.sum() + means.covariance.sum() + p.dispersion) ||
      !(means.covariance.diagonal().minCoeff() > 0)) {
    throw ConvergenceError(
        "The fitted means have no finite standard error. Try another cost model "
        "or link.");
  }
  const double money = model.cost_scale.sd;
  const double health = model.effect_scale.sd;
  const double cross = means.covariance(0, 1) * money * health;
  fit.mean_cost = means.value[0] * money;
  fit.mean_effect = model.effect_scale.mean + means.value[1] * health;
  fit.covariance = {{{means.covariance(0, 0) * money * money, cross},
                     {cross, means.covariance(1, 1) * health * health}}};
  return fit;
}

}  // namespace detail

ArmFit fit_arm(const ArmData& data, const FitOptions& options, const RunControl& control) {
  detail::Runner runner(control);
  detail::WarmStart none;
  return detail::fit_arm(data, options, runner, true, none);
}

}  // namespace crtcea
