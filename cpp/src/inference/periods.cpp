#include "inference/periods.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <utility>

#include "inference/rules.hpp"

namespace crtcea::detail {
namespace {

void check_labels(const Labels& labels, std::size_t rows) {
  if (labels.size() != rows || rows == 0 || std::ranges::min(labels) < 0) {
    throw InputError("Each part of a design with periods needs a number from 0 up for every row.");
  }
}

/// Ranks are within the periods, so that neither a trend nor one great cost swamps the mean. They
/// are summed in order of time, so that the order of the rows cannot break a tie.
std::vector<double> ranks_elsewhere(const Timetable& table, int arm, Column values) {
  std::vector<std::vector<std::pair<double, int>>> by_period(std::ranges::max(table.period) + 1);
  for (std::size_t row = 0; row < values.size(); ++row) {
    if (table.arm[row] != arm && !std::isnan(values[row]))
      by_period[table.period[row]].emplace_back(values[row], table.person[row]);
  }
  std::vector<double> sums(std::ranges::max(table.person) + 1);
  std::vector<int> counts(sums.size());
  for (auto& own : by_period) {
    std::ranges::sort(own);
    for (std::size_t first = 0, last = 0; first < own.size(); first = last) {
      while (last < own.size() && own[last].first == own[first].first) ++last;
      for (std::size_t j = first; j < last; ++j) {
        sums[own[j].second] +=
            static_cast<double>(first + 1 + last) / 2 / static_cast<double>(own.size());
        ++counts[own[j].second];
      }
    }
  }
  std::vector<double> means;
  means.reserve(values.size());
  for (const int person : table.person)
    means.push_back(counts[person] > 0 ? sums[person] / counts[person] : kMissing);
  return means;
}

}  // namespace

std::vector<bool> Timetable::crossed() const {
  Labels start(std::ranges::max(cluster) + 1, std::numeric_limits<std::int32_t>::max());
  for (std::size_t row = 0; row < arm.size(); ++row)
    start[cluster[row]] = std::min(start[cluster[row]], period[row]);
  std::vector<bool> found(arm.size());
  for (std::size_t row = 0; row < arm.size(); ++row)
    found[row] = period[row] - since[row] >= start[cluster[row]];
  return found;
}

Labels time_in_arm(const Labels& arm, const Labels& cluster, const Labels& period) {
  for (const Labels* labels : {&arm, &cluster, &period}) check_labels(*labels, arm.size());
  const int periods = std::ranges::max(period) + 1;
  // Each entry first holds a cluster's arm in a period, and then its time in that arm.
  std::vector<Labels> table(std::ranges::max(cluster) + 1, Labels(periods, -1));
  for (std::size_t row = 0; row < arm.size(); ++row) table[cluster[row]][period[row]] = arm[row];
  for (Labels& own : table) {
    for (int time = 0, last = -1, seen = -1, start = 0; time < periods; ++time) {
      if (own[time] < 0) continue;
      if (own[time] != last) start = last < 0 ? time : seen + 1;
      last = std::exchange(own[time], time - start + 1);
      seen = time;
    }
  }
  Labels since(arm.size());
  for (std::size_t row = 0; row < arm.size(); ++row) since[row] = table[cluster[row]][period[row]];
  return since;
}

PeriodAuxiliaries period_auxiliaries(const Timetable& table, const std::vector<int>& rows,
                                     const std::array<Column, 2>& observed) {
  const std::size_t size = table.arm.size();
  for (const Labels* labels : {&table.arm, &table.cluster, &table.period, &table.since})
    check_labels(*labels, size);
  const std::vector<bool> crossed = table.crossed();
  std::set<int> periods;
  std::set<std::pair<int, int>> times;
  bool any_crossed = false;
  for (const int row : rows) {
    any_crossed |= crossed.at(row);
    periods.insert(table.period[row]);
    times.insert({table.period[row], table.since[row]});
  }
  PeriodAuxiliaries found{{periods.begin(), periods.end()},
                          any_crossed && times.size() > periods.size()};
  if (table.person.empty() || rows.empty()) return found;
  check_labels(table.person, size);
  for (const int outcome : {0, 1}) {
    check_column(observed[outcome], size, "An outcome", Missing::allowed);
    std::vector<double> means = ranks_elsewhere(table, table.arm[rows.front()], observed[outcome]);
    std::set<double> distinct;
    for (const int row : rows) distinct.insert(std::isnan(means[row]) ? -1 : means[row]);
    if (std::ssize(distinct) > kFewestPeople) found.elsewhere[outcome] = std::move(means);
  }
  return found;
}

}  // namespace crtcea::detail
