#include "inference/completed.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace crtcea::detail {

CompletedArm::CompletedArm(const ArmImputer& imputer, const std::vector<VisitDeparture>& departures,
                           int arm, int k, bool draw)
    : variables_(&imputer.model().variables), filled_(variables_->size()) {
  if (!draw) return;
  filled_ = imputer.complete(k);
  for (const VisitDeparture& departure : departures) {
    if (departure.arm == arm) depart(departure);
  }
}

void CompletedArm::depart(const VisitDeparture& departure) {
  const Eigen::Index people = variables_->front().values.size();
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(people);
  Eigen::ArrayXd items = Eigen::ArrayXd::Zero(people);
  bool stops_at_zero = true;
  for (const Term& item : departure.items) {
    const ArmVariable& own = (*variables_)[item.variable];
    stops_at_zero &= own.role == Role::cost && !(own.values < 0).any();
    for (const int row : own.missing) {
      sum[row] += item.weight * (filled_[item.variable][row] *= departure.scale);
      ++items[row];
    }
  }
  // A rise is shared equally. A fall is in proportion, so that no item reaches 0 before the sum.
  for (const Term& item : departure.items) {
    for (const int row : (*variables_)[item.variable].missing) {
      double& value = filled_[item.variable][row];
      if (stops_at_zero && departure.shift < 0) {
        value = sum[row] > -departure.shift ? value + departure.shift * value / sum[row] : 0;
      } else {
        value += departure.shift / items[row] / item.weight;
      }
      if (stops_at_zero) value = std::max(value, 0.0);
    }
  }
}

Completed::Completed(Imputations imputations, Analysis analysis, AnalysisDetails details)
    : imputations_(std::move(imputations)),
      analysis_(std::move(analysis)),
      details_(std::move(details)) {
  if (analysis_.cost.empty() || analysis_.effect.empty()) {
    throw InputError("The cost and the effect each need at least one term.");
  }
  for (const Departure& each : analysis_.departures) {
    details_.departures.push_back({each.arm, {{each.variable}}, each.scale, each.shift});
  }
  for (const VisitDeparture& departure : details_.departures) {
    for (const Term& item : departure.items) {
      static_cast<void>(is_incomplete(departure.arm, item.variable));
    }
    if (!std::isfinite(departure.scale + departure.shift)) {
      throw InputError("A departure's scale and shift must be finite.");
    }
  }
  for (int arm = 0; arm < arms(); ++arm) {
    for (const int j : analysis_.cost_covariates) population_varies_ |= is_incomplete(arm, j);
    for (const int j : analysis_.effect_covariates) population_varies_ |= is_incomplete(arm, j);
    for (const int j : details_.subgroups) population_varies_ |= is_incomplete(arm, j);
  }
  for (int arm = 0; arm < arms(); ++arm) {
    bool varies = population_varies_;
    for (const Term& term : analysis_.cost) varies |= is_incomplete(arm, term.variable);
    for (const Term& term : analysis_.effect) varies |= is_incomplete(arm, term.variable);
    versions_.push_back(varies ? imputations_.size() : 1);
  }
}

bool Completed::is_incomplete(int arm, int variable) const {
  const std::vector<ArmVariable>& variables = model(arm).variables;
  if (variable < 0 || variable >= std::ssize(variables)) {
    throw InputError("The analysis uses variable " + std::to_string(variable) + ", but arm " +
                     std::to_string(arm) + " has " + std::to_string(variables.size()) + ".");
  }
  return !variables[variable].missing.empty();
}

CompletedArm Completed::arm(int arm, int k, bool outcomes) const {
  return {imputations_.imputer(arm), details_.departures, arm, k,
          outcomes ? versions(arm) > 1 : population_varies_};
}

Eigen::ArrayXd Completed::total(const CompletedArm& values, int arm, int outcome) const {
  static const OwnTerms kNone;
  const std::vector<Term>& terms = outcome == 0 ? analysis_.cost : analysis_.effect;
  const OwnTerms& own = details_.terms.empty() ? kNone : details_.terms.at(arm)[outcome];
  const int people = grouping(arm).rows();
  const auto checked = [&](const std::vector<double>& column) {
    check_column(column, people, "A weight or a known amount");
    return as_array(column);
  };
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(people);
  if (!own.known.empty()) sum = checked(own.known);
  for (std::size_t j = 0; j < terms.size(); ++j) {
    if (j < own.weights.size() && !own.weights[j].empty()) {
      sum += checked(own.weights[j]) * values[terms[j].variable];
    } else {
      sum += terms[j].weight * values[terms[j].variable];
    }
  }
  return sum;
}

Eigen::ArrayXd Completed::population(const std::vector<CompletedArm>& arms, int variable) const {
  std::vector<double> values;
  for (const CompletedArm& each : arms) {
    values.insert(values.end(), each[variable].begin(), each[variable].end());
  }
  if (!details_.unanalysed.empty()) {
    const std::vector<double>& others = details_.unanalysed.at(variable);
    values.insert(values.end(), others.begin(), others.end());
  }
  return as_array(values);
}

std::string Completed::name(int arm, int k) const {
  return "Arm '" + imputations_.imputer(arm).name() + "'" +
         (versions(arm) > 1 ? ", imputation " + std::to_string(k + 1) : "");
}

}  // namespace crtcea::detail
