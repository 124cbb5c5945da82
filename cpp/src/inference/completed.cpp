#include "inference/completed.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "inference/own_weights.hpp"

namespace crtcea::detail {
namespace {

void check_analysis(const Analysis& analysis) {
  if (analysis.cost.empty() || analysis.effect.empty()) {
    throw InputError("The cost and the effect each need at least one term.");
  }
  for (const double rate : {analysis.cost_discount, analysis.effect_discount}) {
    if (!std::isfinite(rate) || rate < 0)
      throw InputError("A discount rate must be a finite number of 0 or more.");
  }
}

}  // namespace

CompletedArm::CompletedArm(const ArmImputer& imputer, const std::vector<VisitDeparture>& departures,
                           int arm, int k, bool draw)
    : arm_(&imputer.measured()),
      filled_(draw ? imputer.complete(k)
                   : Imputation{std::vector<Eigen::ArrayXd>(arm_->variables.size()),
                                arm_->follow_up.death}) {
  for (const VisitDeparture& departure : departures) {
    if (draw && departure.arm == arm) depart(departure);
  }
}

void CompletedArm::depart(const VisitDeparture& departure) {
  // Calls change(row, value) for what was imputed of an item. That is nothing after a death, and
  // only the rest of a period that was partly seen.
  const auto for_imputed = [&](const Term& item, const auto& change) {
    const Measure& own = arm_->variables[item.variable];
    const Span span = arm_->follow_up.span(own.period);
    for (const int row : own.missing) {
      if (death().size() > 0 && span.is_after(death()[row], row)) continue;
      const double seen = own.was_partly_seen(row) ? own.seen[row] : 0;
      double& value = filled_.values[item.variable][row];
      value = seen + change(row, value - seen);
    }
  };
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(arm_->people());
  Eigen::ArrayXd items = sum;
  bool stops_at_zero = true;
  for (const Term& item : departure.items) {
    const Measure& own = arm_->variables[item.variable];
    stops_at_zero &= own.role == Role::cost && !(own.values < 0).any();
    for_imputed(item, [&](int row, double value) {
      sum[row] += item.weight * (value *= departure.scale);
      ++items[row];
      return value;
    });
  }
  // A rise is shared equally. A fall is in proportion, so that no item reaches 0 before the sum.
  for (const Term& item : departure.items) {
    for_imputed(item, [&](int row, double value) {
      if (stops_at_zero && departure.shift < 0) {
        value = sum[row] > -departure.shift ? value + departure.shift * value / sum[row] : 0;
      } else {
        value += departure.shift / items[row] / item.weight;
      }
      return stops_at_zero ? std::max(value, 0.0) : value;
    });
  }
}

Completed::Completed(Imputations imputations, Analysis analysis, AnalysisDetails details)
    : imputations_(std::move(imputations)),
      analysis_(std::move(analysis)),
      details_(std::move(details)) {
  check_analysis(analysis_);
  if (!(details_.horizon > 0)) throw InputError("The horizon must be a time after randomisation.");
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
    bool varies = population_varies_ || !measured(arm).follow_up.censored.empty();
    for (const Term& term : analysis_.cost) varies |= is_incomplete(arm, term.variable);
    for (const Term& term : analysis_.effect) varies |= is_incomplete(arm, term.variable);
    versions_.push_back(varies ? imputations_.size() : 1);
  }
  if (details_.tame) scales_ = tame_scales();
}

bool Completed::is_incomplete(int arm, int variable) const {
  const std::vector<Measure>& variables = measured(arm).variables;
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

std::vector<CompletedArm> Completed::arms_in(int k, int wanted) const {
  std::vector<CompletedArm> found;
  found.reserve(arms());
  for (int each = 0; each < arms(); ++each) {
    found.push_back(arm(each, k, wanted == kEveryArm || wanted == each));
  }
  return found;
}

Eigen::ArrayXd Completed::total(const CompletedArm& values, int arm, int outcome) const {
  const MeasuredArm& own = measured(arm);
  const bool is_cost = outcome == 0;
  const std::vector<Term>& terms = is_cost ? analysis_.cost : analysis_.effect;
  Eigen::ArrayXd sum = Eigen::ArrayXd::Zero(own.people());
  if (is_cost && !details_.known_costs.empty()) {
    check_column(details_.known_costs.at(arm), own.people(), "A known cost");
    sum = as_array(details_.known_costs[arm]);
  }
  const Lives lives{&own.follow_up, &values.death(), own.people(),
                    is_cost ? analysis_.cost_discount : analysis_.effect_discount,
                    details_.horizon};
  std::set<double> visits;
  for (const Term& term : terms) {
    if (const auto& period = own.variables[term.variable].period) visits.insert(period->end);
  }
  const bool time_matters =
      is_cost ? lives.discount > 0 || lives.horizon < kNever : visits.size() > 1;
  const bool is_personal = own.follow_up.is_personal() && time_matters;
  std::optional<Period> last;  // A visit's items share their multiples.
  Eigen::ArrayXd multiples;
  for (const Term& term : terms) {
    const std::optional<Period>& period = own.variables[term.variable].period;
    if (!is_personal || !period || (is_cost && period->end == 0)) {
      sum += term.weight * values[term.variable];
      continue;
    }
    if (std::exchange(last, period) != period) {
      multiples = is_cost ? lives.cost_multiples(*period)
                          : lives.utility_multiples({visits.begin(), visits.end()}, period->end);
    }
    sum += term.weight * multiples * values[term.variable];
  }
  return sum;
}

std::vector<std::optional<TameScale>> Completed::tame_scales() const {
  std::vector<CompletedArm> given;
  given.reserve(arms());
  for (int each = 0; each < arms(); ++each)
    given.emplace_back(imputations_.imputer(each), details_.departures, each, 0, false);
  std::vector<std::optional<TameScale>> scales;
  scales.reserve(analysis_.cost_covariates.size());
  for (const int j : analysis_.cost_covariates)
    scales.push_back(TameScale::for_values(population(given, j)));
  return scales;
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
  return "Arm '" + measured(arm).name + "'" +
         (versions(arm) > 1 ? ", imputation " + std::to_string(k + 1) : "");
}

}  // namespace crtcea::detail
