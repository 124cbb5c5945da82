#include "bayes/arm_rows.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "model/arm_model.hpp"
#include "model/logistic.hpp"

namespace crtcea::detail {
namespace {

template <class Test>
std::vector<int> rows_where(std::size_t count, const Test& test) {
  std::vector<int> rows;
  rows.reserve(count);
  for (int row = 0; std::cmp_less(row, count); ++row) {
    if (test(row)) rows.push_back(row);
  }
  return rows;
}

std::vector<int> rows_with_a_value(Column values, bool only_positive = false) {
  return rows_where(values.size(), [&](int row) {
    return only_positive ? values[row] > 0 : !std::isnan(values[row]);
  });
}

/// It checks the outcomes first.
bool needs_two_parts(const ArmData& data, const FitOptions& options) {
  check_options(options, !data.cost_covariates.columns.empty());
  check_column(data.cost, data.cluster.size(), "cost", Missing::allowed);
  check_column(data.effect, data.cluster.size(), "effect", Missing::allowed);
  if (options.cost_model == CostModel::normal) return false;
  if ((as_array(data.cost) < 0).any()) throw InputError(kNegativeCosts);
  return (as_array(data.cost) == 0).any();
}

Scales observed_scales(const ArmData& data, bool two_part) {
  const Standardiser cost(view(pick(data.cost, rows_with_a_value(data.cost, two_part))));
  const Standardiser effect(data.effect);
  if (!(cost.sd > 0) || !(effect.sd > 0)) {
    throw InputError(
        "The observed costs or effects do not vary, so they have no distribution to fit. Check "
        "that these are the right columns.");
  }
  return {cost.mean, cost.sd, effect.mean, effect.sd};
}

/// With 0 for a missing cost.
VectorXd centred_costs(Column cost, const Scales& scales) {
  return as_array(cost).isNaN().select(0, (as_array(cost) - scales.cost_mean) / scales.cost_sd);
}

/// Without its empty clusters, and with those of like size together, as they need like rules.
Grouping occupied_by_size(Grouping grouping) {
  std::vector<int> order(grouping.clusters());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](int i) { return std::pair(-grouping.sizes[i], i); });
  order.resize((grouping.sizes > 0).count());
  std::vector<std::int32_t> place(grouping.clusters());
  for (int j = 0; j < std::ssize(order); ++j) place[order[j]] = j;
  for (std::int32_t& cluster : grouping.of_row) cluster = place[cluster];
  grouping.sizes = pick(grouping.sizes, order);
  return grouping;
}

MatrixXd chosen_rows(const MatrixXd& values, const std::vector<int>& rows) {
  MatrixXd result(rows.size(), values.cols());
  for (Index j = 0; j < values.cols(); ++j) result.col(j) = pick(values.col(j), rows);
  return result;
}

}  // namespace

ArmRows::ArmRows(const ArmData& data, const FitOptions& options, const std::optional<Scales>& given)
    : options(options),
      two_part(needs_two_parts(data, options)),
      scales(given.value_or(observed_scales(data, two_part))),
      cost_design(data.cost_covariates, data.cluster.size(), "cost",
                  rows_with_a_value(data.cost, two_part), {}),
      effect_design(data.effect_covariates, data.cluster.size(), "effect",
                    rows_with_a_value(data.effect), centred_costs(data.cost, scales)) {
  const Grouping everyone = group_rows(data.cluster);
  clustered = everyone.clusters() < everyone.rows();
  const std::vector<int> kept = rows_where(data.cluster.size(), [&](int row) {
    return !std::isnan(data.cost[row]) || !std::isnan(data.effect[row]);
  });
  grouping = occupied_by_size(everyone.restricted_to(kept));
  cost_covariates = chosen_rows(cost_design.rows(), kept);
  effect_covariates = chosen_rows(effect_design.rows(), kept);
  cost = pick(data.cost, kept) / scales.cost_sd;
  effect = (pick(data.effect, kept) - scales.effect_mean) / scales.effect_sd;
  find_latent();
}

// Latent values start at the mean.
void ArmRows::find_latent() {
  std::vector<bool> has_effect(grouping.clusters());
  for (const int row : rows_with_a_value(view(effect))) has_effect[grouping.of_row[row]] = true;
  for (int row = 0; row < grouping.rows(); ++row) {
    if (std::isnan(cost[row])) {
      latent_costs.push_back(row);
      cost[row] = cost_centre();
    }
    if (!has_effect[grouping.of_row[row]]) {
      has_effect[grouping.of_row[row]] = true;
      latent_effects.push_back(row);
      effect[row] = 0;
    }
  }
  effect_rows = rows_with_a_value(view(effect));
}

std::vector<int> ArmRows::cost_rows() const { return rows_with_a_value(view(cost), two_part); }

std::unique_ptr<Likelihood> ArmRows::likelihood(Runner& runner) const {
  const std::vector<int> described = cost_rows();
  CostRows costs{MatrixXd(described.size(), cost_design.size() + 1),
                 grouping.restricted_to(described)};
  costs.columns.leftCols(cost_design.size()) = chosen_rows(cost_covariates, described);
  costs.columns.rightCols<1>() = pick(cost, described);

  const Grouping with_effects = grouping.restricted_to(effect_rows);
  MatrixXd effects(effect_rows.size(), effect_design.size() + 2);
  effects.col(0) = pick(cost, effect_rows) - cost_centre();
  effects.middleCols(1, effect_design.size()) = chosen_rows(effect_covariates, effect_rows);
  effects.rightCols<1>() = pick(effect, effect_rows);
  return std::make_unique<Likelihood>(make_cost_part(std::move(costs), options),
                                      Regression(std::move(effects), with_effects),
                                      with_effects.sizes, options.nodes, runner);
}

std::unique_ptr<Objective> ArmRows::zero_likelihood(Runner& runner) const {
  std::vector<bool> is_positive(grouping.rows());
  for (int row = 0; row < grouping.rows(); ++row) is_positive[row] = cost[row] > 0;
  return std::make_unique<Logistic>(BinomialRows(is_positive, cost_covariates, grouping),
                                    VectorXd::Zero(cost_design.size() + 2), options.nodes, runner);
}

}  // namespace crtcea::detail
