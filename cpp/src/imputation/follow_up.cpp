#include "imputation/follow_up.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <string>

#include "crtcea/errors.hpp"

namespace crtcea::detail {
namespace {

/// With `kNever` for NaN.
Eigen::ArrayXd checked_times(Column times, std::size_t rows, const std::string& name) {
  if (times.size() != rows || (as_array(times) < 0).any()) {
    throw InputError(name + " needs one value a person, in years from randomisation.");
  }
  return as_array(times).isNaN().select(kNever, as_array(times));
}

}  // namespace

FollowUp::FollowUp(const ImputationData& data) {
  std::set<double> planned{0};
  for (const Variable& variable : data.variables) {
    if (!variable.period) continue;
    const auto [start, end] = *variable.period;
    const bool is_utility = variable.role == Role::effect && start == end;
    const bool is_cost = variable.role == Role::cost && (start < end || end == 0);
    if (!(start >= 0 && start <= end && std::isfinite(end) && (is_utility || is_cost))) {
      throw InputError("'" + variable.name +
                       "' cannot have that period. A cost's must end after it starts, a utility's "
                       "when it starts, and an auxiliary has none.");
    }
    planned.insert({start, end});
  }
  if (planned.size() == 1) planned.insert(kNever);
  times.assign(planned.begin(), planned.end());

  const std::size_t rows = data.cluster.size();
  for (const auto& [time, own] : data.own_times) {
    check_column(own, rows, "A visit's own time");
    own_times_.emplace_back(time, checked_times(own, rows, "A visit's own time"));
  }
  if (!data.death.empty()) death = checked_times(data.death, rows, "death");
  if (!data.last_seen.empty()) read_censoring(data);
}

/// A utility that was recorded shows that the person lived to its visit.
void FollowUp::read_censoring(const ImputationData& data) {
  const auto is_untimed = [](const Variable& x) { return x.role == Role::cost && !x.period; };
  if (death.size() == 0 || std::ranges::any_of(data.variables, is_untimed)) {
    throw InputError("last_seen needs death, and a period for every cost.");
  }
  last_seen = checked_times(data.last_seen, data.cluster.size(), "last_seen");
  for (const Variable& variable : data.variables) {
    if (variable.role != Role::effect || !variable.period) continue;
    check_column(variable.values, data.cluster.size(), "'" + variable.name + "'", Missing::allowed);
    const Clock visit = at(variable.period->end);
    for (int row = 0; row < last_seen.size(); ++row) {
      if (!std::isnan(variable.values[row])) last_seen[row] = std::max(last_seen[row], visit(row));
    }
  }
  const Clock last = horizon();
  for (int row = 0; row < last_seen.size(); ++row) {
    if (death[row] < kNever || last_seen[row] >= last(row)) last_seen[row] = kNever;
    if (last_seen[row] < kNever) censored.push_back(row);
  }
  if (censored.empty()) last_seen.resize(0);
}

Clock FollowUp::at(double planned) const {
  for (const auto& [time, own] : own_times_) {
    if (time == planned) return {planned, &own};
  }
  return {planned};
}

Span FollowUp::span(const std::optional<Period>& period) const {
  return period && period->end > 0 ? Span{at(period->start), at(period->end)} : Span{};
}

std::vector<int> FollowUp::dying(const Eigen::ArrayXd& deaths) const {
  const Clock last = horizon();
  std::vector<int> rows;
  for (int row = 0; row < deaths.size(); ++row) {
    if (deaths[row] < kNever && deaths[row] <= last(row)) rows.push_back(row);
  }
  return rows;
}

}  // namespace crtcea::detail
