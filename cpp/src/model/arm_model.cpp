#include "model/arm_model.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace crtcea::detail {
namespace {

using Eigen::ArrayXd;

/// An outcome whose SD is below this share of its mean varies only by rounding.
constexpr double kConstantOutcome = 1e-12;

// The starts. They bear on a result only where the likelihood has several maxima.

/// The least variance between clusters, as a share of a typical cluster's sampling variance. A
/// start at zero would be a saddle.
constexpr double kLeastVarianceShare = 0.1;
/// Fisher scoring starts from this multiple of that least variance, and takes only a few rounds.
constexpr double kFirstVarianceMultiple = 3;
constexpr int kScoringRounds = 3;
/// A moment estimate can exceed 1, and a start at 1 would be a saddle too.
constexpr double kMostStartingRho = 0.95;
/// The second start's (a, b, c) over (sigma_u, sigma_w, sigma_w) of the first: a smaller sigma_u,
/// the same sigma_w, and |rho| = 0.8 with the other sign, so that it can reach another maximum.
constexpr std::array kSecondStart{0.7, 0.8, 0.6};

Link checked_link(const ArmData& data, const FitOptions& options) {
  check_options(options, !data.cost_covariates.columns.empty());
  return options.link;
}

/// Clusters of like size need like rules, and those that share a pack get the finest among theirs.
/// Ties go by cost, so that the order of the rows has no say in the rules.
Grouping largest_first(Grouping grouping, Column cost) {
  const ArrayXd means = grouping.means(cost.data());
  std::vector<std::tuple<double, double, int>> order(grouping.clusters());
  for (int i = 0; i < grouping.clusters(); ++i) order[i] = {-grouping.sizes[i], -means[i], i};
  std::ranges::sort(order);
  std::vector<std::int32_t> place(order.size());
  for (int i = 0; i < grouping.clusters(); ++i) {
    place[std::get<2>(order[i])] = i;
    grouping.sizes[i] = -std::get<0>(order[i]);
  }
  for (std::int32_t& cluster : grouping.of_row) cluster = place[cluster];
  return grouping;
}

Standardiser outcome_scale(Column values, std::size_t rows, const std::string& name) {
  check_column(values, rows, name);
  const Standardiser scale(values);
  if (rows > 0 && scale.sd <= kConstantOutcome * std::abs(scale.mean)) {
    throw InputError("The " + name +
                     " is the same for everyone in the arm, so it has no variance " +
                     "to estimate. Check that this is the right column.");
  }
  return scale;
}

/// Empty unless the model is two-part.
std::vector<int> positive_rows(Column cost, CostModel model) {
  std::vector<int> rows;
  if (model == CostModel::normal) return rows;
  const double least = as_array(cost).minCoeff();
  if (least < 0) throw InputError(kNegativeCosts);
  for (int row = 0; least == 0 && row < std::ssize(cost); ++row) {
    if (cost[row] > 0) rows.push_back(row);
  }
  return rows;
}

Grouping restrict_to(const Grouping& grouping, const std::vector<int>& rows) {
  if (rows.empty()) return grouping;
  Grouping part = grouping.restricted_to(rows);
  if ((part.sizes > 0).count() < 2) {
    throw InputError(
        "Only one cluster has a positive cost, and a two-part model needs two. Use "
        "the Normal cost model.");
  }
  return part;
}

/// A random-effects summary of cluster estimates with known sampling variances.
struct VarianceComponent {
  double mean = 0;
  double sd = 0;
  ArrayXd weights;     ///< Inverse total variances; 0 for an empty cluster.
  ArrayXd deviations;  ///< From the mean.
};

VarianceComponent variance_component(const ArrayXd& levels, const ArrayXd& variances,
                                     const ArrayXd& sizes) {
  const ArrayXd sampling = variances / sizes.max(1.0);
  const double least = kLeastVarianceShare * variances.mean() / sizes.mean();
  double variance = kFirstVarianceMultiple * least;
  VarianceComponent component;
  for (int round = 0; round < kScoringRounds; ++round) {
    component.weights = sizes.min(1.0) / (variance + sampling);
    component.mean = (component.weights * levels).sum() / component.weights.sum();
    component.deviations = levels - component.mean;
    variance = std::max(
        least, (component.weights.square() * (component.deviations.square() - sampling)).sum() /
                   component.weights.square().sum());
  }
  component.sd = std::sqrt(variance);
  return component;
}

}  // namespace

void check_options(const FitOptions& options, bool adjusted) {
  if (options.nodes != 0 && (options.nodes < 8 || options.nodes > 200)) {
    throw InputError("nodes is " + std::to_string(options.nodes) +
                     ". Give a number from 8 to 200, or leave the choice to error control.");
  }
  const bool skewed = options.cost_model != CostModel::normal;
  if (!skewed && options.link == Link::log) {
    throw InputError(
        "Normal costs have no log link. Use the identity link, or Gamma or Lognormal "
        "costs.");
  }
  if (skewed && adjusted && options.link == Link::identity) {
    throw InputError(
        "Gamma and Lognormal costs can be adjusted only under the log link, which keeps "
        "every mean positive. Use that link, or the Normal cost model.");
  }
}

std::unique_ptr<CostPart> make_cost_part(CostRows rows, const FitOptions& options) {
  switch (options.cost_model) {
    case CostModel::normal:
      return normal_costs(std::move(rows));
    case CostModel::lognormal:
      return lognormal_costs(std::move(rows), options.link);
    case CostModel::gamma:
      return gamma_costs(std::move(rows), options.link);
  }
  throw InputError("The cost model is none of normal, lognormal and gamma.");
}

ArmModel::ArmModel(const ArmData& data, const FitOptions& options, Runner& runner)
    : link(checked_link(data, options)),
      cost_scale(outcome_scale(data.cost, data.cluster.size(), "cost")),
      effect_scale(outcome_scale(data.effect, data.cluster.size(), "effect")),
      grouping(largest_first(group_rows(data.cluster), data.cost)),
      positive(positive_rows(data.cost, options.cost_model)),
      cost_grouping(restrict_to(grouping, positive)),
      centred_cost((as_array(data.cost) - cost_scale.mean) * cost_scale.factor()),
      cost_design(data.cost_covariates, data.cluster.size(), "cost", positive, {}),
      effect_design(data.effect_covariates, data.cluster.size(), "effect", {}, centred_cost),
      likelihood(cost_part(data.cost, options), effect_part(data.effect), grouping.sizes,
                 options.nodes, runner) {}

std::unique_ptr<CostPart> ArmModel::cost_part(Column cost, const FitOptions& options) const {
  CostRows rows{MatrixXd(grouping.rows(), cost_design.size() + 1), cost_grouping};
  rows.columns.leftCols(cost_design.size()) = cost_design.rows();
  rows.columns.col(cost_design.size()) = as_array(cost) * cost_scale.factor();
  if (is_two_part()) rows.columns = rows_at(rows.columns, positive);
  if (rows.cost().minCoeff() == rows.cost().maxCoeff()) {
    throw InputError(
        "Every positive cost is the same, so they have no distribution to fit. Use the "
        "Normal cost model.");
  }
  return make_cost_part(std::move(rows), options);
}

Regression ArmModel::effect_part(Column effect) const {
  MatrixXd columns(grouping.rows(), effect_design.size() + 2);
  columns.col(0) = centred_cost;
  columns.middleCols(1, effect_design.size()) = effect_design.rows();
  columns.rightCols<1>() = (as_array(effect) - effect_scale.mean) * effect_scale.factor();
  Regression regression(std::move(columns), grouping);
  if (!regression.is_estimable()) {
    throw InputError(
        "The effect does not vary within any cluster, so its spread cannot be "
        "estimated. Give each person's own effect, or one row a cluster.");
  }
  return regression;
}

std::array<VectorXd, 2> ArmModel::starts() const {
  const Layout& at = likelihood.layout();
  const CostStart cost = likelihood.cost().start();
  const VectorXd effect = likelihood.effect().start(grouping);
  const VarianceComponent u = variance_component(cost.level, cost.variance, cost_grouping.sizes);
  const VarianceComponent w = variance_component(
      likelihood.effect().levels(effect),
      ArrayXd::Constant(grouping.clusters(), std::exp(effect[effect.size() - 1])), grouping.sizes);
  const ArrayXd both = u.weights * w.weights;
  const double covariance = (both * u.deviations * w.deviations).sum() / both.sum();
  const double rho = std::clamp(covariance / (u.sd * w.sd), -kMostStartingRho, kMostStartingRho);

  VectorXd first(at.size);
  first << cost.parameters, effect, u.sd, rho * w.sd, std::sqrt(1 - rho * rho) * w.sd;
  first[0] = u.mean;
  first[at.effect] = w.mean;
  VectorXd second = first;
  const auto [a, b, c] = kSecondStart;
  second.tail<3>() << a * u.sd, -std::copysign(b, rho) * w.sd, c * w.sd;
  return {first, second};
}

Parameters ArmModel::parameters(const VectorXd& point) const {
  const Layout& at = likelihood.layout();
  const double money = link == Link::log ? 1 : cost_scale.sd;
  const Eigen::Vector3d factor = point.tail<3>();
  const double sigma_w = factor.tail<2>().norm();
  Parameters p;
  p.beta = link == Link::log ? point[0] + std::log(cost_scale.sd) : point[0] * money;
  p.cost_slopes = cost_design.restore(point.segment(1, cost_design.size()), money, p.beta);
  p.dispersion = likelihood.cost().dispersion(point[at.dispersion], cost_scale.sd);
  p.alpha = point[at.effect + 1] * effect_scale.sd / cost_scale.sd;
  p.gamma = effect_scale.mean + point[at.effect] * effect_scale.sd - p.alpha * cost_scale.mean;
  p.effect_slopes = effect_design.restore(point.segment(at.effect + 2, effect_design.size()),
                                          effect_scale.sd, p.gamma);
  p.sigma_q = std::exp(point[at.effect_variance] / 2) * effect_scale.sd;
  p.sigma_u = std::abs(factor[0]) * money;
  p.sigma_w = sigma_w * effect_scale.sd;
  if (factor[0] != 0 && sigma_w > 0) p.rho = (factor[0] > 0 ? 1 : -1) * factor[1] / sigma_w;
  return p;
}

double ArmModel::log_jacobian() const {
  return -cost_grouping.rows() * std::log(cost_scale.sd) -
         grouping.rows() * std::log(effect_scale.sd);
}

}  // namespace crtcea::detail
