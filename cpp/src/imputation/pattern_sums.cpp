#include "imputation/pattern_sums.hpp"

#include <cmath>
#include <map>
#include <string>
#include <utility>

#include "crtcea/errors.hpp"

namespace crtcea::detail {
namespace {

/// 2 GB of sums.
constexpr double kMostSums = 2.5e8;

Pattern empty_pattern(std::uint64_t mask, int p, int person_responses) {
  Pattern pattern;
  const auto has = [&](int a) { return ((mask >> static_cast<unsigned>(a)) & 1U) != 0; };
  for (int a = 0; a < p; ++a) {
    if (has(a)) pattern.order.push_back(a);
  }
  pattern.observed = static_cast<int>(pattern.order.size());
  pattern.cluster_level = mask != 0 && pattern.order.front() >= person_responses;
  for (int a = 0; a < person_responses && !pattern.cluster_level; ++a) {
    if (!has(a)) pattern.order.push_back(a);
  }
  return pattern;
}

std::map<std::uint64_t, std::vector<int>> rows_by_mask(const MatrixXd& y) {
  std::map<std::uint64_t, std::vector<int>> groups;
  for (int row = 0; row < y.rows(); ++row) {
    std::uint64_t mask = 0;
    for (Index a = y.cols() - 1; a >= 0; --a) mask = 2 * mask + (std::isnan(y(row, a)) ? 0 : 1);
    groups[mask].push_back(row);
  }
  return groups;
}

/// Lists in `sampled` the units that have a row in some pattern, and gives each row its unit's
/// place in that list.
std::vector<int> place_rows(const std::vector<Pattern>& patterns,
                            const std::vector<std::int32_t>& of_row, int units,
                            std::vector<int>& sampled) {
  std::vector<int> place(units, -1);
  for (const Pattern& pattern : patterns) {
    for (const int row : pattern.rows) place[of_row[row]] = 0;
  }
  for (int i = 0; i < units; ++i) {
    if (place[i] < 0) continue;
    place[i] = static_cast<int>(sampled.size());
    sampled.push_back(i);
  }
  std::vector<int> places(of_row.size());
  for (std::size_t row = 0; row < of_row.size(); ++row) places[row] = place[of_row[row]];
  return places;
}

}  // namespace

PatternSums::PatternSums(const ModelRows& data)
    : k(static_cast<int>(data.x.cols())),
      p(static_cast<int>(data.y.cols())),
      person_responses(data.person_responses),
      hurdles(data.hurdles),
      unobserved(empty_pattern(0, p, person_responses)) {
  for (auto& [mask, rows] : rows_by_mask(data.y)) {
    if (mask == 0) {
      unobserved.rows = std::move(rows);
      continue;
    }
    patterns.push_back(empty_pattern(mask, p, person_responses));
    patterns.back().rows = std::move(rows);
  }
  std::vector<int> places = place_rows(patterns, data.cluster, data.clusters, clusters);
  for (const ModelLevel& given : data.subclusters) {
    SampledLevel& level = subclusters.emplace_back();
    std::vector<int> own = place_rows(patterns, given.of_row, given.units, level.units);
    level.parents.resize(level.units.size());
    for (std::size_t row = 0; row < own.size(); ++row) {
      if (own[row] >= 0) level.parents[own[row]] = places[row];
    }
    places = std::move(own);
  }

  const auto count = static_cast<int>(patterns.size());
  if (static_cast<double>(count) * (k + p) * (static_cast<double>(smallest_units()) + k + p) >
      kMostSums) {
    throw InputError(std::to_string(count) + " patterns of missing values in " +
                     std::to_string(smallest_units()) +
                     " clusters would need over 2 GB. Use fewer incomplete auxiliaries.");
  }
  sums = LaneTable(smallest_units(), first_column(count));
  VectorXd values(k + p);
  for (int g = 0; g < count; ++g) {
    Pattern& pattern = patterns[g];
    pattern.k = k;
    pattern.cross.setZero(k + p, k + p);
    values.setZero();
    for (const int row : pattern.rows) {
      values.head(k) = data.x.row(row);
      for (int j = 0; j < pattern.observed; ++j) {
        values[k + pattern.order[j]] = data.y(row, pattern.order[j]);
      }
      for (int c = 0; c < k + p; ++c) {
        sums(places[row], first_column(g) + c) += values[c];
      }
      add_outer_product(pattern.cross, values);
    }
    pattern.cross.triangularView<Eigen::StrictlyUpper>() = pattern.cross.transpose();
  }
}

}  // namespace crtcea::detail
