#include "imputation/completion.hpp"

#include <algorithm>
#include <iterator>

#include "imputation/matching.hpp"

namespace crtcea::detail {

using Eigen::ArrayXd;

Completion::Completion(const ImputationModel& model, const PatternSums& sums, const Draw& draw,
                       const Circumstances& given, Random random)
    : model_(&model),
      random_(random),
      rows_(model, sums, draw, random_),
      values_(model.variables.size()),
      bounded_shares_(model.variables.size(), 0.0),
      reach_(model.variables.size()) {
  for (std::size_t t = 0; t < values_.size(); ++t) {
    if (!model.variables[t].missing.empty()) values_[t] = model.variables[t].values;
  }
  if (model.ranked) {
    take_turns(given);
    return;
  }
  draw_zeros();
  draw_amounts();
  fill(true);
  fill(false);
}

/// Until its turn, a variable has the observed values at its Normal draws. Those that take no turn,
/// which are constants, categories and cluster-level auxiliaries, are settled first.
void Completion::take_turns(const Circumstances& given) {
  for (std::size_t t = 0; t < values_.size(); ++t) {
    const ArmVariable& variable = model_->variables[t];
    if (!variable.takes_turns || variable.missing.empty()) continue;
    const Standardiser& scale = model_->responses[variable.response].scale;
    const ArrayXd draws = pick(rows_.column(variable.response), variable.missing);
    const std::vector<int> places = variable.ranks.places_of(scale.mean + scale.sd * draws);
    for (std::size_t j = 0; j < places.size(); ++j) {
      values_[t][variable.missing[j]] = variable.ranks.value(places[j]);
    }
  }
  fill(true);
  fill(false);
  for (const Turn& turn : model_->turns) {
    const auto [people, beyond] = take_donors(*model_, turn, given, rows_, values_, random_);
    reach_[turn.variable].people += people;
    reach_[turn.variable].beyond += beyond;
  }
}

/// The amounts were drawn beside Normal values of the indicators, so they are drawn again. The data
/// cannot show an amount's slope on whatever is constant where it is observed, which may be another
/// indicator or an auxiliary. So each of those must first have a value that was observed.
void Completion::draw_amounts() {
  if (settled_.empty()) return;
  const auto& variables = model_->variables;
  const auto has_indicator = [](const ArmVariable& variable) { return variable.indicator >= 0; };
  const auto is_matched = [](const ArmVariable& variable) {
    return variable.role == Role::auxiliary && !variable.missing.empty();
  };
  if (std::ranges::count_if(variables, has_indicator) > 1 ||
      std::ranges::any_of(variables, is_matched)) {
    rows_.redraw(settled_, random_);
    fill(false);
    rows_.redraw(settled_, random_);
    return;
  }
  const ArmVariable& cost = *std::ranges::find_if(variables, has_indicator);
  if (cost.response < 0) return;
  const NormalRows::Conditional amount = rows_.conditional({cost.response});
  for (const int row : cost.missing) {
    const double noise = std::sqrt(amount.covariance(0, 0)) * random_.normal();
    rows_.set(row, cost.response, amount.means(row, 0) + noise);
  }
}

void Completion::fill(bool outcomes) {
  for (int first = 0; first < std::ssize(values_); first += model_->block_size(first)) {
    const ArmVariable& variable = model_->variables[first];
    const int count = model_->block_size(first);
    const auto is_open = [&](int row) { return std::isnan(values_[first][row]); };
    if (outcomes == (variable.role == Role::auxiliary)) continue;
    if (variable.cluster_level) {
      if (!variable.missing.empty()) fill_cluster_level(first, count);
    } else if (std::ranges::any_of(variable.missing, is_open)) {
      count > 1 ? fill_category(first, count) : fill_single(first);
      for (int t = first; t < first + count; ++t) settled_.push_back(model_->variables[t].response);
    }
  }
}

template <class Copy>
void Completion::match(const std::vector<int>& unknown, const std::vector<int>& recipients,
                       const Copy& copy) {
  const auto y = model_->rows.y.col(unknown.front());
  std::vector<int> donors;
  for (int row = 0; row < model_->people(); ++row) {
    if (!std::isnan(y[row])) donors.push_back(row);
  }
  const ArrayXd predicted = rows_.expected(unknown);
  const Matcher matcher(predicted, bootstrap_sample(donors, random_));
  for (const int row : recipients) {
    const int donor = matcher.donor_for(row, kNeighbours, random_);
    rows_.set(row, unknown.front(), y[donor]);
    copy(donor, row);
  }
}

/// Decides which missing costs are zero. Within a group, each indicator is predicted from those
/// before it, and not from the Normal draws of the amounts or of anything else that the group
/// lacks.
void Completion::draw_zeros() {
  for (const DonorGroup& group : model_->groups) {
    std::vector<int> unknown;
    for (const auto response : {&ArmVariable::indicator, &ArmVariable::response}) {
      for (const int t : group.variables) {
        const int a = model_->variables[t].*response;
        if (a >= 0 && std::ranges::find(unknown, a) == unknown.end()) unknown.push_back(a);
      }
    }
    for (const int t : group.variables) {
      const int indicator = model_->variables[t].indicator;
      if (unknown.empty() || unknown.front() != indicator) continue;  // It has none, or shares one.
      match(unknown, group.recipients, [](int, int) {});
      unknown.erase(unknown.begin());
      settled_.push_back(indicator);
    }
  }
  for (std::size_t t = 0; t < values_.size(); ++t) {
    const ArmVariable& variable = model_->variables[t];
    if (variable.indicator < 0) continue;
    for (const int row : variable.missing) {
      if (rows_(row, variable.indicator) < 0) values_[t][row] = 0;  // It is standardised.
    }
  }
}

void Completion::fill_single(int t) {
  const ArmVariable& variable = model_->variables[t];
  std::vector<int> rows = variable.missing;
  std::erase_if(rows, [&](int row) { return !std::isnan(values_[t][row]); });
  const int a = variable.response;
  if (a < 0) {
    for (const int row : rows) values_[t][row] = variable.constant;
  } else if (variable.matched) {
    match({a}, rows, [&](int donor, int row) { values_[t][row] = variable.values[donor]; });
  } else {
    ArrayXd draws(rows.size());
    for (Index j = 0; j < draws.size(); ++j) draws[j] = rows_(rows[j], a);
    if (variable.amounts.empty()) {
      draws = model_->responses[a].scale.mean + model_->responses[a].scale.sd * draws;
    } else {
      if (variable.corrected && weights_.size() == 0)
        weights_ = exponentials(model_->people(), random_);
      bounded_shares_[t] =
          cost_draws(t).restore(draws, rows, weights_, random_) / static_cast<double>(rows.size());
    }
    for (Index j = 0; j < draws.size(); ++j) values_[t][rows[j]] = draws[j];
  }
}

CostDraws Completion::cost_draws(int t) const {
  const int a = model_->variables[t].response;
  const NormalRows::Conditional amount = rows_.conditional({a});
  return {model_->variables[t], model_->responses[a].scale, amount.means.col(0),
          std::sqrt(amount.covariance(0, 0))};
}

/// The indicators' conditional means are the levels' probabilities.
void Completion::fill_category(int first, int count) {
  std::vector<int> levels;
  std::vector<int> block;
  const std::vector<int>& missing = model_->variables[first].missing;
  for (int t = first; t < first + count; ++t) {
    const ArmVariable& variable = model_->variables[t];
    for (const int row : missing) values_[t][row] = variable.constant;
    if (variable.response < 0) continue;
    levels.push_back(t);
    block.push_back(variable.response);
  }
  if (block.empty()) return;

  const MatrixXd expected = rows_.conditional(block).means;
  const auto size = static_cast<int>(block.size());
  ArrayXd probability(size);
  for (const int row : missing) {
    for (int j = 0; j < size; ++j) {
      const Standardiser& scale = model_->responses[block[j]].scale;
      probability[j] = std::max(0.0, scale.mean + scale.sd * expected(row, j));
    }
    double u = random_.uniform() * std::max(1.0, probability.sum());
    for (int j = 0; j < size; ++j) {
      const Standardiser& scale = model_->responses[block[j]].scale;
      const double value = values_[levels[j]][row] = u >= 0 && u < probability[j] ? 1 : 0;
      rows_.set(row, block[j], (value - scale.mean) / scale.sd);
      u -= probability[j];
    }
  }
}

/// A cluster that lacks the variable copies the cluster whose value is nearest to its own draw.
void Completion::fill_cluster_level(int first, int count) {
  const Grouping& grouping = model_->grouping;
  std::vector<int> example(grouping.clusters());  // One row of each cluster.
  for (int row = 0; row < grouping.rows(); ++row) example[grouping.of_row[row]] = row;
  std::vector<int> donors;
  std::ranges::copy_if(example, std::back_inserter(donors),
                       [&](int row) { return !std::isnan(values_[first][row]); });

  const auto distance = [&](int i, int donor) {
    double sum = 0;
    for (int t = first; t < first + count; ++t) {
      const int a = model_->variables[t].response;
      if (a < 0) continue;
      const Standardiser& scale = model_->responses[a].scale;
      const double draw =
          a < model_->rows.person_responses ? rows_(example[i], a) : rows_.of_cluster(i, a);
      sum += std::abs(scale.mean + scale.sd * draw - values_[t][donor]);
    }
    return sum;
  };
  std::vector<int> source = example;
  for (int i = 0; i < grouping.clusters(); ++i) {
    if (!std::isnan(values_[first][example[i]])) continue;
    source[i] = std::ranges::min(donors, {}, [&](int donor) { return distance(i, donor); });
  }
  for (int t = first; t < first + count; ++t) {
    for (const int row : model_->variables[t].missing) {
      values_[t][row] = values_[t][source[grouping.of_row[row]]];
    }
  }
}

}  // namespace crtcea::detail
