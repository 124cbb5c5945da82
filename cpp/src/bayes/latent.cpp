#include "bayes/latent.hpp"

#include <limits>

namespace crtcea::detail {
namespace {

/// Each latent cost is proposed from the cost model, and tested against the person's effect.
constexpr int kCostProposals = 3;
/// A Gamma draw of a tiny shape can round to 0, which would be taken for a zero cost.
constexpr double kLeastPositiveCost = 1e-100;

VectorXd offsets(const MatrixXd& covariates, const VectorXd& parameters, Index intercept,
                 Index first_slope) {
  return covariates.lazyProduct(parameters.segment(first_slope, covariates.cols())).array() +
         parameters[intercept];
}

double log_logistic(double x) { return std::min(x, 0.0) - std::log1p(std::exp(-std::abs(x))); }

}  // namespace

LatentValues::LatentValues(ArmRows& rows, const Layout& layout, Random& random)
    : rows_(&rows), layout_(layout), random_(&random), clusters_(rows.grouping.clusters()) {
  const auto of = [&](int row) -> Cluster& { return clusters_[rows.grouping.of_row[row]]; };
  for (int row = 0; row < rows.grouping.rows(); ++row) of(row).rows.push_back(row);
  for (const int row : rows.effect_rows) of(row).effect_rows.push_back(row);
  for (const int row : rows.latent_costs) of(row).latent_costs.push_back(row);
  for (const int row : rows.latent_effects) of(row).latent_effects.push_back(row);
  std::erase_if(clusters_, [](const Cluster& cluster) {
    return cluster.latent_costs.empty() && cluster.latent_effects.empty();
  });
}

void LatentValues::redraw(const VectorXd& outcomes, const VectorXd& zeros) {
  cost_offsets_ = offsets(rows_->cost_covariates, outcomes, 0, 1);
  effect_offsets_ = offsets(rows_->effect_covariates, outcomes, layout_.effect, layout_.effect + 2);
  factor_ = outcomes.tail<3>();
  dispersion_ = std::exp(outcomes[layout_.dispersion]);
  alpha_ = outcomes[layout_.effect + 1];
  effect_variance_ = std::exp(outcomes[layout_.effect_variance]);
  if (rows_->two_part) {
    zero_offsets_ = offsets(rows_->cost_covariates, zeros, 0, 1);
    sigma_v_ = zeros[zeros.size() - 1];
  }

  for (const Cluster& cluster : clusters_) {
    const Effects effects = rows_->clustered ? draw_effects(cluster) : Effects{};
    for (const int row : cluster.latent_effects) {
      rows_->effect[row] = expected_effect(row, rows_->cost[row]) + effects.w +
                           std::sqrt(effect_variance_) * random_->normal();
    }
    for (const int row : cluster.latent_costs) {
      const auto misfit = [&](double cost) {
        const double residual = rows_->effect[row] - expected_effect(row, cost) - effects.w;
        return residual * residual / (2 * effect_variance_);
      };
      for (int attempt = 0; attempt < kCostProposals; ++attempt) {
        const double proposal = propose_cost(row, effects);
        const double chance = std::exp(misfit(rows_->cost[row]) - misfit(proposal));
        if (random_->uniform() < chance) rows_->cost[row] = proposal;
      }
    }
  }
}

// As in `Likelihood`, u is Normal given the mean effect residual r. So is w, given r and u.
LatentValues::Effects LatentValues::draw_effects(const Cluster& cluster) {
  const auto count = static_cast<double>(cluster.effect_rows.size());
  double r = 0;
  for (const int row : cluster.effect_rows) {
    r += (rows_->effect[row] - expected_effect(row, rows_->cost[row])) / count;
  }
  const double a = factor_[0];
  const double b = factor_[1];
  const double c = factor_[2];
  const double sampling = effect_variance_ / count;
  const double unshared = c * c + sampling;
  const double total = b * b + unshared;

  Effects effects;
  effects.u = draw_cost_effect(cluster, a * b * r / total, a * std::sqrt(unshared / total));
  const double shared = b * effects.u / a;
  effects.w = shared + c * c / unshared * (r - shared) +
              c * std::sqrt(sampling / unshared) * random_->normal();
  if (rows_->two_part && !cluster.latent_costs.empty()) effects.v = draw_zero_effect(cluster);
  return effects;
}

// The costs' log-likelihood is k ψ(t), as in cost_integral.hpp, where t rises with u and ψ peaks at
// t = 0. `level` is the mean of the costs, or of their logs, with the offsets taken out.
double LatentValues::draw_cost_effect(const Cluster& cluster, double mean, double sd) {
  const CostModel model = rows_->options.cost_model;
  const bool in_offsets = model == CostModel::normal || rows_->options.link == Link::log;
  double count = 0;
  double level = 0;
  for (const int row : cluster.rows) {
    const double cost = rows_->cost[row];
    if (!rows_->describes(cost)) continue;
    const double offset = in_offsets ? cost_offsets_[row] : 0;
    ++count;
    if (model == CostModel::normal) level += cost - offset;
    if (model == CostModel::lognormal) level += std::log(cost) - offset + dispersion_ / 2;
    if (model == CostModel::gamma) level += cost * std::exp(-offset);
  }
  if (count == 0) return mean + sd * random_->normal();
  level = model == CostModel::gamma ? std::log(level / count) : level / count;
  const double k = model == CostModel::gamma ? count * dispersion_ : count / dispersion_;

  const auto tilt = [&](double x) -> Tilt {
    const double u = mean + sd * x;
    if (!in_offsets && cost_offsets_[0] + u <= 0) {
      return {.rising = -std::numeric_limits<double>::infinity()};
    }
    const double t = (in_offsets ? u : std::log(cost_offsets_[0] + u)) - level;
    const double value = -k * (model == CostModel::gamma ? t + std::expm1(-t) : t * t / 2);
    return t < 0 ? Tilt{.rising = value} : Tilt{.falling = value};
  };
  return mean + sd * tilted_.draw(tilt, *random_);
}

double LatentValues::draw_zero_effect(const Cluster& cluster) {
  const bool alike = rows_->cost_covariates.cols() == 0;
  const auto tilt = [&](double x) {
    Tilt sum;
    double log_positive = 0;
    for (const int row : cluster.rows) {
      const double log_odds = zero_offsets_[row] + sigma_v_ * x;
      if (!alike || row == cluster.rows.front()) log_positive = log_logistic(log_odds);
      if (rows_->cost[row] > 0) {
        sum.rising += log_positive;
      } else {
        sum.falling += log_positive - log_odds;
      }
    }
    return sum;
  };
  return sigma_v_ * tilted_.draw(tilt, *random_);
}

double LatentValues::propose_cost(int row, const Effects& effects) {
  if (rows_->two_part && random_->uniform() * (1 + std::exp(-zero_offsets_[row] - effects.v)) > 1) {
    return 0;
  }
  const double predictor = cost_offsets_[row] + effects.u;
  const double mean = rows_->options.link == Link::log ? std::exp(predictor) : predictor;
  const CostModel model = rows_->options.cost_model;
  if (model == CostModel::normal) return mean + std::sqrt(dispersion_) * random_->normal();
  if (mean <= 0) return std::numeric_limits<double>::quiet_NaN();
  const double ratio = model == CostModel::gamma
                           ? random_->gamma(dispersion_) / dispersion_
                           : std::exp(std::sqrt(dispersion_) * random_->normal() - dispersion_ / 2);
  return std::max(mean * ratio, kLeastPositiveCost);
}

}  // namespace crtcea::detail
