#include "imputation/donor_groups.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <utility>

namespace crtcea::detail {
namespace {

/// Variables are missing together if this share of those who lack any of them lack them all. Much
/// lower, later visits would join earlier ones, and people who dropped out late could not donate.
constexpr double kTogether = 0.8;

/// The prior SD of a slope in `donor_weights`. It keeps the odds finite under separation.
constexpr double kOddsSlopeSd = 2.5;
/// No donor's log odds count as more than this above the donors' mean, lest one fill the pool.
constexpr double kMostLogOdds = 3;
/// The weights need not be exact, so Newton's method stops at a step this small, or at this many.
constexpr double kSmallStep = 1e-3;
constexpr int kMostSteps = 25;

using Rows = std::vector<int>;

Rows both(const Rows& a, const Rows& b) {
  Rows rows;
  std::ranges::set_intersection(a, b, std::back_inserter(rows));
  return rows;
}

Rows without(const Rows& a, const Rows& b) {
  Rows rows;
  std::ranges::set_difference(a, b, std::back_inserter(rows));
  return rows;
}

Rows observed_rows(const ArmVariable& variable) {
  Rows rows;
  for (int row = 0; row < variable.values.size(); ++row) {
    if (!std::isnan(variable.values[row])) rows.push_back(row);
  }
  return rows;
}

/// Adds variable t if the group is then still missing together, and keeps nearly all its donors.
bool join(DonorGroup& group, int t, const ArmVariable& variable) {
  const Rows recipients = both(group.recipients, variable.missing);
  const Rows donors = without(group.donors, variable.missing);
  const auto share = [](std::size_t part, std::size_t whole) {
    return static_cast<double>(part) / static_cast<double>(whole);
  };
  const std::size_t people = variable.values.size();
  if (share(recipients.size(), people - donors.size()) < kTogether ||
      share(donors.size(), people - recipients.size()) < kTogether) {
    return false;
  }
  group.variables.push_back(t);
  group.recipients = recipients;
  group.donors = donors;
  return true;
}

}  // namespace

std::vector<DonorGroup> donor_groups(const std::vector<ArmVariable>& variables) {
  const auto count = static_cast<int>(variables.size());
  std::vector<DonorGroup> groups;
  for (int t = 0; t < count; ++t) {
    const ArmVariable& variable = variables[t];
    if (variable.role == Role::auxiliary || variable.missing.empty()) continue;
    if (std::ranges::none_of(groups, [&](DonorGroup& group) { return join(group, t, variable); })) {
      groups.push_back({{t}, variable.missing, observed_rows(variable)});
    }
  }
  // Whoever lacks only part of a group takes a donor for each variable that they lack.
  std::vector<DonorGroup> leftovers;
  for (const DonorGroup& group : groups) {
    for (const int t : group.variables) {
      const Rows rest = without(variables[t].missing, group.recipients);
      if (!rest.empty()) leftovers.push_back({{t}, rest, observed_rows(variables[t])});
    }
  }
  for (int t = 0; t < count; ++t) {
    if (variables[t].role != Role::auxiliary || variables[t].cluster_level) continue;
    const auto same = std::ranges::find(groups, variables[t].missing, &DonorGroup::recipients);
    if (same != groups.end()) same->variables.push_back(t);
  }
  std::multimap<std::size_t, DonorGroup> by_size;
  for (const auto* list : {&leftovers, &groups}) {
    for (const DonorGroup& group : *list) by_size.emplace(group.recipients.size(), group);
  }
  groups.clear();
  for (auto& [size, group] : by_size) groups.push_back(std::move(group));
  return groups;
}

Eigen::ArrayXd donor_weights(const DonorGroup& group, const MatrixXd& features) {
  const Index k = features.cols();
  const auto donors = std::ssize(group.donors);
  Rows people = group.donors;
  people.insert(people.end(), group.recipients.begin(), group.recipients.end());
  VectorXd coefficients = VectorXd::Zero(k);
  coefficients[0] =
      std::log(static_cast<double>(group.recipients.size()) / static_cast<double>(donors));
  double statistic = 0;  // The score test of all the slopes, which is the first step's length.
  VectorXd x(k);
  for (int steps = 0; k > 1 && steps < kMostSteps; ++steps) {
    MatrixXd information = MatrixXd::Identity(k, k) / (kOddsSlopeSd * kOddsSlopeSd);
    information(0, 0) = 0;
    VectorXd step = -information.diagonal().cwiseProduct(coefficients);
    for (Index j = 0; j < std::ssize(people); ++j) {
      x = features.row(people[j]);
      const double chance = 1 / (1 + std::exp(-x.dot(coefficients)));
      step += ((j < donors ? 0 : 1) - chance) * x;
      add_outer_product(information, x *= std::sqrt(chance * (1 - chance)));
    }
    if (!cholesky(information, k)) break;
    solve_lower(information, step, k);
    if (steps == 0) statistic = step.squaredNorm();
    solve_upper(information, step, k);
    const double longest = step.cwiseAbs().maxCoeff();
    coefficients += step / std::max(1.0, longest);  // A long step can overshoot.
    if (longest < kSmallStep) break;
  }
  // Chance alone gives a statistic near the number of slopes, and then there is nothing to weight.
  const auto slopes = static_cast<double>(k - 1);
  if (statistic <= slopes) return Eigen::ArrayXd::Ones(donors);
  const Eigen::ArrayXd log_odds =
      (1 - slopes / statistic) * pick(VectorXd(features.lazyProduct(coefficients)), group.donors);
  return (log_odds - log_odds.mean()).min(kMostLogOdds).exp();
}

}  // namespace crtcea::detail
