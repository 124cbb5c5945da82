#include "inference/arranged.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <set>
#include <utility>

#include "inference/rules.hpp"

namespace crtcea::detail {
namespace {

constexpr int kMostPeriods = 100;
constexpr int kMostSubgroups = 12;

std::string arm_called(const ImputationData& arm) { return "Arm '" + arm.name + "'"; }

void check_numbers(Clusters numbers, int rows, const ImputationData& arm, const std::string& name) {
  if (std::ssize(numbers) != rows) {
    throw InputError(arm_called(arm) + " has " + std::to_string(numbers.size()) + " values of " +
                     name + " where " + std::to_string(rows) + " are expected. Give one a row.");
  }
  if (const auto wrong = std::ranges::find_if(numbers, [](int x) { return x < 0; });
      wrong != numbers.end()) {
    throw InputError(arm_called(arm) + " has " + std::to_string(*wrong) + " in " + name +
                     " at index " + std::to_string(wrong - numbers.begin()) +
                     ". Give every row a number from 0 up.");
  }
}

/// The first row whose value differs from that of an earlier row of its group.
std::optional<int> first_unlike(const Labels& values, const Labels& group) {
  Labels own(group.size(), -1);
  for (int row = 0; row < std::ssize(group); ++row) {
    const int earlier = std::exchange(own[group[row]], values[row]);
    if (earlier >= 0 && earlier != values[row]) return row;
  }
  return std::nullopt;
}

int unused_category(const ImputationData& arm) {
  int category = 1;
  while (std::ranges::count(arm.variables, category, &Variable::category) > 0) ++category;
  return category;
}

/// The outcomes before imputation, with only the terms that count.
Completed as_observed(const std::vector<ImputationData>& arms, Analysis analysis) {
  std::vector<std::shared_ptr<const ArmImputer>> checked;
  checked.reserve(arms.size());
  for (const ImputationData& arm : arms) {
    checked.push_back(with_context([&] { return arm_called(arm); },
                                   [&] { return std::make_shared<const ArmImputer>(arm); }));
  }
  const auto is_idle = [](const Term& term) { return term.weight == 0; };
  for (std::vector<Term>* terms : {&analysis.cost, &analysis.effect}) {
    if (!std::ranges::all_of(*terms, is_idle)) std::erase_if(*terms, is_idle);
  }
  analysis.cost_covariates = analysis.effect_covariates = {};
  return {{std::move(checked), 1}, std::move(analysis)};
}

/// Each person's subgroup, or NaN.
Eigen::ArrayXd subgroup_of(const CompletedArm& values, const std::vector<int>& places,
                           const ImputationData& arm) {
  Eigen::ArrayXd found = 0 * values[places.front()];
  for (int g = 0; g < std::ssize(places); ++g) {
    const Eigen::ArrayXd& marks = values[places[g]];
    for (Index row = 0; row < marks.size(); ++row) {
      const bool fits = std::isnan(found[row])
                            ? std::isnan(marks[row])
                            : marks[row] == 0 || (marks[row] == 1 && found[row] == 0);
      if (!fits) {
        throw InputError(arm_called(arm) + " has no one subgroup at index " + std::to_string(row) +
                         ". Give at most one indicator a 1 and the others 0, or all of them NaN.");
      }
      found[row] += (g + 1) * marks[row];
    }
  }
  return found;
}

/// Whether an outcome is seen in enough of a subgroup's people, each part in two clusters, and
/// whether it varies there. Only a cost may be 0 throughout.
bool supports(const CompletedArm& values, const std::vector<Term>& terms, bool is_cost,
              const Eigen::ArrayXd& subgroup, int g, Clusters cluster) {
  int most = 0;
  bool varies = false;
  bool is_nothing = is_cost;
  for (const Term& term : terms) {
    std::set<int> clusters;
    std::vector<double> seen;
    for (Index row = 0; row < subgroup.size(); ++row) {
      if (subgroup[row] != g || std::isnan(values[term.variable][row])) continue;
      seen.push_back(values[term.variable][row]);
      if (clusters.size() < 2) clusters.insert(cluster[row]);
    }
    if (clusters.size() < 2) return false;
    most = std::max(most, static_cast<int>(seen.size()));
    varies |= std::ranges::min(seen) < std::ranges::max(seen);
    is_nothing &= seen.front() == 0;
  }
  return most >= kFewestPeople && (varies || is_nothing);
}

}  // namespace

ArrangedTrial::ArrangedTrial(std::vector<ImputationData> arms, const Analysis& analysis,
                             const Extensions& extensions)
    : arms_(std::move(arms)), own_(arms_.size()) {
  const bool is_shared = !extensions.sites.empty() || !extensions.periods.empty();
  for (int arm = 0; is_shared && arm < std::ssize(arms_); ++arm) {
    const ImputationData& own = arms_[arm];
    if (own.variables.empty() || own.variables.front().values.empty())
      throw InputError(arm_called(own) + " has no data. Give it a cost and an effect.");
    if (own.subclusters.size() > (own.cluster.empty() ? 0 : 1)) {
      throw InputError(arm_called(own) +
                       " has too many levels. With sites or periods there may be one level of "
                       "subclusters, and only within clusters.");
    }
    layout_.cell.insert(layout_.cell.end(), own.variables.front().values.size(), arm);
    starts_.push_back(static_cast<int>(layout_.cell.size()));
  }
  if (!extensions.subgroups.empty()) mark_subgroups(extensions.subgroups);
  if (!extensions.sites.empty()) arrange_sites(extensions);
  if (!extensions.periods.empty()) arrange_periods(analysis, extensions);
  if (!extensions.subgroups.empty()) check_subgroups(analysis, extensions.subgroups);
}

Diagnostics ArrangedTrial::for_user(int arm, Diagnostics report) const {
  const auto is_own = [&](int j) { return j >= own_[arm][0] && j < own_[arm][1]; };
  std::erase_if(report.set_aside, is_own);
  std::erase_if(report.uninformed, [&](const auto& pair) { return is_own(pair[0]); });
  return report;
}

Labels ArrangedTrial::joined(const std::vector<Clusters>& by_arm, const std::string& name) const {
  if (by_arm.size() != arms_.size()) {
    throw InputError(name + " has " + std::to_string(by_arm.size()) + " entries for " +
                     std::to_string(arms_.size()) + " arms. Give one for each arm.");
  }
  Labels all;
  for (std::size_t arm = 0; arm < arms_.size(); ++arm) {
    check_numbers(by_arm[arm], starts_[arm + 1] - starts_[arm], arms_[arm], name);
    all.insert(all.end(), by_arm[arm].begin(), by_arm[arm].end());
  }
  return all;
}

Clusters ArrangedTrial::part(const Labels& labels, int arm) const {
  return Clusters(labels).subspan(starts_[arm], starts_[arm + 1] - starts_[arm]);
}

void ArrangedTrial::nest(int arm, Clusters above, Clusters below) {
  ImputationData& own = arms_[arm];
  std::vector<Clusters> given{above, own.cluster};
  for (const Clusters level : own.subclusters) {
    check_numbers(level, starts_[arm + 1] - starts_[arm], own, "subclusters");
    given.push_back(level);
  }
  given.push_back(below);
  std::vector<Clusters> kept;
  for (const Clusters level : given) {
    if (level.empty()) continue;
    const Labels& units =
        levels_.emplace_back(numbered_within(kept.empty() ? Clusters() : kept.back(), level));
    if (std::ranges::max(units) > 0) kept.emplace_back(units);
  }
  if (kept.empty())
    kept.emplace_back(levels_.emplace_back(numbered_within({}, part(layout_.cluster, arm))));
  own.cluster = kept.front();
  own.subclusters.assign(kept.begin() + 1, kept.end());
}

void ArrangedTrial::arrange_sites(const Extensions& extensions) {
  layout_.site = numbered_within({}, joined(extensions.sites, "sites"));
  Labels alone(layout_.site.size());
  std::iota(alone.begin(), alone.end(), 0);  // NOLINT(modernize-use-ranges): that is C++23.
  std::vector<Clusters> clusters(arms_.size());
  for (int arm = 0; arm < std::ssize(arms_); ++arm)
    clusters[arm] = arms_[arm].cluster.empty() ? part(alone, arm) : arms_[arm].cluster;
  layout_.cluster = numbered_within(layout_.cell, joined(clusters, "cluster"));
  if (const auto row = first_unlike(layout_.site, layout_.cluster)) {
    const int arm = layout_.cell[*row];
    throw InputError(arm_called(arms_[arm]) + " has cluster " +
                     std::to_string(clusters[arm][*row - starts_[arm]]) +
                     " in two sites. If the numbers start again in each site, make them unique.");
  }
  if (!first_unlike(layout_.cell, layout_.site)) {
    throw InputError(
        "No site holds two arms, so treatment cannot be told from site. If whole sites were "
        "randomised, give them as the clusters.");
  }
  for (int arm = 0; arm < std::ssize(arms_); ++arm) nest(arm, part(layout_.site, arm), {});
}

void ArrangedTrial::arrange_periods(const Analysis& analysis, const Extensions& extensions) {
  layout_.period = joined(extensions.periods, "periods");
  if (std::ranges::max(layout_.period) >= kMostPeriods) {
    throw InputError("Every period must be below " + std::to_string(kMostPeriods) +
                     ". Give the step of the design, counting from 0, and not a date.");
  }
  std::vector<Clusters> clusters(arms_.size());
  std::ranges::transform(arms_, clusters.begin(), &ImputationData::cluster);
  const Labels given = joined(clusters, "cluster");
  layout_.cluster = numbered_within({}, given);
  const auto where = [&](int row) {
    return " cluster " + std::to_string(given[row]) + " in period " +
           std::to_string(layout_.period[row]);
  };
  if (const auto row = first_unlike(layout_.cell, numbered_within(given, layout_.period))) {
    throw InputError("Two arms have" + where(*row) +
                     ". A cluster has one arm in each period: number the clusters through the "
                     "whole trial, or if people were randomised within them, give them as sites.");
  }
  if (!first_unlike(layout_.cell, numbered_within({}, layout_.period))) {
    throw InputError(describe_not_from_time());
  }
  Timetable table{layout_.cell, layout_.cluster, layout_.period,
                  time_in_arm(layout_.cell, layout_.cluster, layout_.period)};
  never_crosses_ = !first_unlike(layout_.cell, layout_.cluster);
  if (!extensions.people.empty()) {
    table.person = numbered_within(given, joined(extensions.people, "people"));
    const Labels visits = numbered_within(table.person, table.period);
    for (int row = 0; row < std::ssize(visits); ++row) {
      if (visits[row] != row)
        throw InputError("A person has two rows of" + where(row) + ". Keep one for each period.");
    }
    if (table.person == visits) table.person.clear();  // Nobody has a second row.
  }
  for (int arm = 0; arm < std::ssize(arms_); ++arm)
    nest(arm, {}, part(table.person.empty() ? table.period : table.person, arm));

  const Completed observed = as_observed(arms_, analysis);
  const std::vector<CompletedArm> values = observed.arms_in(0, Completed::kNoArm);
  const Eigen::ArrayXd cost = all_totals(observed, values, 0);
  const Eigen::ArrayXd effect = all_totals(observed, values, 1);
  for (int arm = 0; arm < std::ssize(arms_); ++arm)
    add_auxiliaries(arm, table, {view(cost), view(effect)});
}

void ArrangedTrial::add_auxiliaries(int arm, const Timetable& table,
                                    const std::array<Column, 2>& observed) {
  std::vector<int> rows(starts_[arm + 1] - starts_[arm]);
  std::iota(rows.begin(), rows.end(), starts_[arm]);  // NOLINT(modernize-use-ranges)
  const PeriodAuxiliaries found = period_auxiliaries(table, rows, observed);
  std::vector<Variable>& variables = arms_[arm].variables;
  const auto add = [&](const std::string& name, int category, const auto& value) {
    std::vector<double>& column = columns_.emplace_back(rows.size());
    std::ranges::transform(rows, column.begin(), value);
    variables.push_back({name, column, Role::auxiliary, category});
  };
  own_[arm][0] = static_cast<int>(variables.size());
  const int category = unused_category(arms_[arm]);
  for (const int period : std::span(found.periods).subspan(1)) {
    add("period " + std::to_string(period), category,
        [&](int row) { return table.period[row] == period ? 1 : 0; });
  }
  if (found.since) add("the time since crossing", 0, [&](int row) { return table.since[row]; });
  own_[arm][1] = static_cast<int>(variables.size());
  for (const int outcome : {0, 1}) {
    if (found.elsewhere[outcome].empty()) continue;
    add(std::string("the person's ") + (outcome == 0 ? "cost" : "effect") + " under another arm", 0,
        [&](int row) { return found.elsewhere[outcome][row]; });
  }
}

void ArrangedTrial::mark_subgroups(const std::vector<int>& places) {
  if (std::ssize(places) >= kMostSubgroups) {
    throw InputError("There may be " + std::to_string(kMostSubgroups) + " subgroups. Merge some.");
  }
  for (ImputationData& arm : arms_) {
    const int category = unused_category(arm);
    for (int g = 0; g < std::ssize(places); ++g) {
      const int j = places[g];
      if (j < 0 || j >= std::ssize(arm.variables) || j != places.front() + g ||
          arm.variables[j].role != Role::auxiliary) {
        throw InputError("subgroups names variable " + std::to_string(j) + " of arm '" + arm.name +
                         "'. Give the places of neighbouring auxiliaries, in rising order.");
      }
      arm.variables[j].subgroup = true;
      arm.variables[j].category = category;
    }
  }
}

void ArrangedTrial::check_subgroups(const Analysis& analysis,
                                    const std::vector<int>& places) const {
  const Completed observed = as_observed(arms_, analysis);
  for (int arm = 0; arm < observed.arms(); ++arm) {
    const CompletedArm values = observed.arm(arm, 0, false);
    const Eigen::ArrayXd subgroup = subgroup_of(values, places, arms_[arm]);
    const Clusters cluster = layout() == nullptr ? arms_[arm].cluster : part(layout_.cluster, arm);
    for (int g = 0; g <= std::ssize(places); ++g) {
      if (supports(values, observed.analysis().cost, true, subgroup, g, cluster) &&
          supports(values, observed.analysis().effect, false, subgroup, g, cluster))
        continue;
      throw InputError(arm_called(arms_[arm]) + " has too little data in subgroup " +
                       std::to_string(g) + ": each outcome must vary, and needs " +
                       std::to_string(kFewestPeople) +
                       " people in two clusters. Merge the subgroup with another.");
    }
  }
}

}  // namespace crtcea::detail
