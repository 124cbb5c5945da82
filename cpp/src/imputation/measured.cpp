#include "imputation/measured.hpp"

#include <cmath>

#include "crtcea/errors.hpp"

namespace crtcea::detail {
namespace {

/// Makes a cost missing wherever its period runs on after the person was last seen.
void censor(Measure& cost, const FollowUp& follow_up) {
  const Span span = follow_up.span(cost.period);
  for (const int row : follow_up.censored) {
    const double last_seen = follow_up.last_seen[row];
    if (last_seen >= span.end(row) || std::isnan(cost.values[row])) continue;
    if (last_seen > span.start(row)) {
      if (cost.seen.size() == 0) cost.seen.setConstant(cost.values.size(), kMissing);
      cost.seen[row] = cost.values[row];
    } else if (cost.values[row] != 0) {
      throw InputError("'" + cost.name + "' at index " + std::to_string(row) +
                       " is a cost from after the person was last seen. Correct last_seen.");
    }
    cost.values[row] = kMissing;
  }
}

/// Nobody is a user after their death.
void read_users(Measure& cost, Column given, const FollowUp& follow_up) {
  const std::string name = "The users of '" + cost.name + "'";
  check_column(given, cost.values.size(), name, Missing::allowed);
  cost.users = as_array(given).isNaN().select(0.0, as_array(given));
  if ((cost.users != 0 && cost.users != 1).any()) {
    throw InputError(name + " must be marked by 1, and everybody else by 0 or NaN.");
  }
  const Span span = follow_up.span(cost.period);
  for (int row = 0; row < follow_up.death.size(); ++row) {
    if (span.is_after(follow_up.death[row], row)) cost.users[row] = 0;
  }
  for (const int row : follow_up.censored) {
    const double last_seen = follow_up.last_seen[row];
    if (!cost.is_user(row) || last_seen > span.start(row) || last_seen >= span.end(row)) continue;
    throw InputError(
        "'" + cost.name + "' at index " + std::to_string(row) +
        " is said to have been used after the person was last seen. Correct last_seen.");
  }
}

Measure measure_of(const Variable& given, int place, int people, const FollowUp& follow_up) {
  check_column(given.values, people, "'" + given.name + "'", Missing::allowed);
  if (!(given.matching_weight > 0) || !std::isfinite(given.matching_weight)) {
    throw InputError("The matching weight of '" + given.name + "' must be a positive number.");
  }
  Measure measure{.name = given.name,
                  .role = given.role,
                  .category = given.role == Role::auxiliary ? given.category : 0,
                  .price = given.matching_weight,
                  .visit = given.role == Role::cost ? given.visit : -1,
                  .item = given.item < 0 ? -1 - place : given.item,
                  .period = given.period,
                  .subgroup = given.subgroup,
                  .values = as_array(given.values)};
  const Span span = follow_up.span(given.period);
  for (int row = 0; row < follow_up.death.size(); ++row) {
    if (span.is_after(follow_up.death[row], row)) measure.values[row] = 0;
  }
  if (given.role == Role::cost) censor(measure, follow_up);
  if (given.role == Role::cost && !given.users.empty()) read_users(measure, given.users, follow_up);
  measure.missing = missing_rows(measure.values);
  for (const int row : measure.missing)
    (measure.is_users_blank(row) ? measure.users_blanks : measure.unanswered).push_back(row);
  if (std::ssize(measure.unanswered) == people) refuse_unobserved(given.name);
  return measure;
}

}  // namespace

MeasuredArm::MeasuredArm(const ImputationData& data)
    : name(data.name),
      grouping(group_rows(data.cluster)),
      subclusters(group_subclusters(grouping, data.subclusters)),
      follow_up(data) {
  for (const Variable& given : data.variables) {
    variables.push_back(measure_of(given, static_cast<int>(variables.size()), people(), follow_up));
  }
}

Eigen::ArrayXd MeasuredArm::lived(int variable) const {
  Eigen::ArrayXd values = variables[variable].values;
  const Span span = follow_up.span(variables[variable].period);
  for (int row = 0; row < follow_up.death.size(); ++row) {
    if (!span.is_lived(follow_up.death[row], row)) values[row] = kMissing;
  }
  return values;
}

void refuse_unobserved(const std::string& name) {
  throw InputError(
      "'" + name +
      "' is never observed in anybody who lived to its visit, so it cannot be imputed.");
}

}  // namespace crtcea::detail
