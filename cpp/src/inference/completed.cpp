#include "inference/completed.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace crtcea::detail {

CompletedArm::CompletedArm(const ArmImputer& imputer, const std::vector<Departure>& departures,
                           int arm, int k, bool draw)
    : variables_(&imputer.model().variables), filled_(variables_->size()) {
  if (!draw) return;
  filled_ = imputer.complete(k);
  for (const Departure& departure : departures) {
    if (departure.arm != arm) continue;
    const ArmVariable& own = (*variables_)[departure.variable];
    const bool stops_at_zero = own.role == Role::cost && !(own.values < 0).any();
    for (const int row : own.missing) {
      double& value = filled_[departure.variable][row];
      value = departure.scale * value + departure.shift;
      if (stops_at_zero) value = std::max(value, 0.0);
    }
  }
}

Completed::Completed(Imputations imputations, Analysis analysis, People people)
    : imputations_(std::move(imputations)),
      analysis_(std::move(analysis)),
      people_(std::move(people)) {
  if (analysis_.cost.empty() || analysis_.effect.empty()) {
    throw InputError("The cost and the effect each need at least one term.");
  }
  for (const Departure& departure : analysis_.departures) {
    static_cast<void>(is_incomplete(departure.arm, departure.variable));
    if (!std::isfinite(departure.scale + departure.shift)) {
      throw InputError("A departure's scale and shift must be finite.");
    }
  }
  for (int arm = 0; arm < arms(); ++arm) {
    for (const int j : analysis_.cost_covariates) population_varies_ |= is_incomplete(arm, j);
    for (const int j : analysis_.effect_covariates) population_varies_ |= is_incomplete(arm, j);
    for (const int j : people_.subgroups) population_varies_ |= is_incomplete(arm, j);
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
  return {imputations_.imputer(arm), analysis_.departures, arm, k,
          outcomes ? versions(arm) > 1 : population_varies_};
}

Eigen::ArrayXd Completed::total(const CompletedArm& values, int arm, int outcome) const {
  static const OwnTerms kNone;
  const std::vector<Term>& terms = outcome == 0 ? analysis_.cost : analysis_.effect;
  const OwnTerms& own = people_.terms.empty() ? kNone : people_.terms.at(arm)[outcome];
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
  if (!people_.unanalysed.empty()) {
    const std::vector<double>& others = people_.unanalysed.at(variable);
    values.insert(values.end(), others.begin(), others.end());
  }
  return as_array(values);
}

std::string Completed::name(int arm, int k) const {
  return "Arm '" + imputations_.imputer(arm).name() + "'" +
         (versions(arm) > 1 ? ", imputation " + std::to_string(k + 1) : "");
}

}  // namespace crtcea::detail
