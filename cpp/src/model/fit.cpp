#include "model/fit.hpp"

#include <algorithm>
#include <numbers>

#include "model/maximum.hpp"
#include "model/means.hpp"

namespace crtcea {
namespace detail {
namespace {

/// A Cholesky entry is reported as 0 within this squared distance of it, in standard errors. Along
/// a ridge the maximum is found only a little more closely.
constexpr double kOnBoundary = 1e-6;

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
  Evaluation maximum = find_maximum(model, newton, warm.offset);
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
    warm.zero_part = zeros->fit.is_clear ? point : VectorXd();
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
