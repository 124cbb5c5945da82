#include "imputation/donor_groups.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace crtcea::detail {
namespace {

/// Variables are missing together if this share of those who lack any of them lack them all. Much
/// lower, later visits would join earlier ones, and people who dropped out late could not donate.
constexpr double kTogether = 0.8;

using Rows = std::vector<int>;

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
      groups.push_back({{t}, variable.missing, observed_rows(variable.values)});
    }
  }
  // Whoever lacks only part of a group takes a donor for each variable that they lack.
  std::vector<DonorGroup> leftovers;
  for (const DonorGroup& group : groups) {
    for (const int t : group.variables) {
      const Rows rest = without(variables[t].missing, group.recipients);
      if (!rest.empty()) leftovers.push_back({{t}, rest, observed_rows(variables[t].values)});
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

}  // namespace crtcea::detail
