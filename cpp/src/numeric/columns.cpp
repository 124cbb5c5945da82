#include "numeric/columns.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

namespace crtcea::detail {
namespace {

/// Products of a few values of such sizes neither overflow nor underflow.
constexpr double kLargest = 1e60;
constexpr double kSmallest = 1e-60;

bool in_range(double x) { return x == 0 || (std::abs(x) >= kSmallest && std::abs(x) <= kLargest); }

std::vector<int> rows_where_nan(const Eigen::Ref<const Eigen::ArrayXd>& values, bool wanted) {
  std::vector<int> rows;
  for (int row = 0; row < values.size(); ++row) {
    if (std::isnan(values[row]) == wanted) rows.push_back(row);
  }
  return rows;
}

void check_nested(Clusters units, const Grouping& above, const std::string& name) {
  if (std::ssize(units) != above.rows()) {
    throw InputError(name + " has " + std::to_string(units.size()) + " values where " +
                     std::to_string(above.rows()) + " are expected. Give one value a person.");
  }
  std::vector<std::int32_t> parents(units.size(), -1);
  for (int row = 0; row < above.rows(); ++row) {
    const std::int32_t id = units[row];
    const auto refusal = [&](const char* remedy) {
      return InputError(name + " at index " + std::to_string(row) + " is " + std::to_string(id) +
                        remedy);
    };
    if (id < 0 || id >= above.rows()) {
      throw refusal(". Number its units from 0 to below the number of people.");
    }
    if (parents[id] >= 0 && parents[id] != above.of_row[row]) {
      throw refusal(
          ", which is also in another unit of the level above. Give each unit a number of its own, "
          "and list the levels from the larger units to the smaller.");
    }
    parents[id] = above.of_row[row];
  }
}

}  // namespace

std::vector<int> missing_rows(const Eigen::Ref<const Eigen::ArrayXd>& values) {
  return rows_where_nan(values, true);
}

std::vector<int> observed_rows(const Eigen::Ref<const Eigen::ArrayXd>& values) {
  return rows_where_nan(values, false);
}

std::vector<int> both(const std::vector<int>& a, const std::vector<int>& b) {
  std::vector<int> rows;
  std::ranges::set_intersection(a, b, std::back_inserter(rows));
  return rows;
}

std::vector<int> without(const std::vector<int>& a, const std::vector<int>& b) {
  std::vector<int> rows;
  std::ranges::set_difference(a, b, std::back_inserter(rows));
  return rows;
}

Grouping Grouping::restricted_to(const std::vector<int>& kept) const {
  Grouping part{{}, Eigen::ArrayXd::Zero(clusters())};
  part.of_row.reserve(kept.size());
  for (const int row : kept) {
    part.of_row.push_back(of_row[row]);
    ++part.sizes[of_row[row]];
  }
  return part;
}

Grouping group_rows(Clusters cluster) {
  if (cluster.size() > std::numeric_limits<std::int32_t>::max() / 2) {
    throw InputError("An arm may have at most a billion rows.");
  }
  const auto rows = static_cast<std::int32_t>(cluster.size());
  std::vector<std::int32_t> number(rows, -1);
  std::vector<int> sizes;
  Grouping grouping;
  grouping.of_row.resize(rows);
  for (int row = 0; row < rows; ++row) {
    const std::int32_t id = cluster[row];
    if (id < 0 || id >= rows) {
      throw InputError("The cluster at index " + std::to_string(row) + " is " + std::to_string(id) +
                       ". Number clusters from 0 to below the number of people.");
    }
    if (number[id] < 0) {
      number[id] = static_cast<std::int32_t>(sizes.size());
      sizes.push_back(0);
    }
    grouping.of_row[row] = number[id];
    ++sizes[number[id]];
  }
  if (sizes.size() < 2) {
    throw InputError("The arm has " + std::to_string(sizes.size()) +
                     " cluster(s). Variation between clusters needs at least two.");
  }
  grouping.sizes = Eigen::Map<Eigen::ArrayXi>(sizes.data(), std::ssize(sizes)).cast<double>();
  return grouping;
}

std::vector<Grouping> group_subclusters(const Grouping& clusters,
                                        const std::vector<Clusters>& levels) {
  if (levels.size() > 2) {
    throw InputError("There are " + std::to_string(levels.size()) +
                     " levels of subclusters. Give at most two.");
  }
  std::vector<Grouping> groupings;
  for (const Clusters units : levels) {
    check_nested(
        units, groupings.empty() ? clusters : groupings.back(),
        groupings.empty() ? "The first level of subclusters" : "The second level of subclusters");
    groupings.push_back(group_rows(units));
  }
  return groupings;
}

std::optional<Eigen::ArrayXd> cluster_values(const Eigen::ArrayXd& values,
                                             const Grouping& grouping) {
  Eigen::ArrayXd shared = Eigen::ArrayXd::Constant(grouping.clusters(), kMissing);
  bool repeated = false;
  for (int row = 0; row < grouping.rows(); ++row) {
    double& known = shared[grouping.of_row[row]];
    if (std::isnan(values[row])) continue;
    if (!std::isnan(known) && known != values[row]) return std::nullopt;
    repeated = repeated || !std::isnan(known);
    known = values[row];
  }
  if (!repeated) return std::nullopt;
  return shared;
}

void check_column(Column column, std::size_t rows, const std::string& name, Missing missing) {
  if (column.size() != rows) {
    throw InputError(name + " has " + std::to_string(column.size()) + " values where " +
                     std::to_string(rows) + " are expected. Give one value a person.");
  }
  const auto sizes = as_array(column).abs();
  // The usual case, in bulk. The product is negative only for a size between 0 and the smallest.
  if (rows > 0 && sizes.sum() <= kLargest &&
      (sizes.minCoeff() >= kSmallest || (sizes * (sizes / kSmallest - 1)).minCoeff() >= 0))
    return;
  const auto bad = std::ranges::find_if_not(column, [&](double x) {
    return in_range(x) || (missing == Missing::allowed && std::isnan(x));
  });
  if (bad == column.end()) return;
  const std::string place = name + " at index " + std::to_string(bad - column.begin());
  if (std::isnan(*bad)) throw InputError(place + " is missing. Impute it, or leave out the row.");
  if (std::isinf(*bad)) throw InputError(place + " is infinite. Correct the value.");
  throw InputError(place + " is not between 1e-60 and 1e60 in size. Correct it, or change units.");
}

Standardiser::Standardiser(Column column) {
  const auto first = std::ranges::find_if_not(column, [](double x) { return std::isnan(x); });
  if (first == column.end()) return;
  // Measuring from a real value makes a constant column exactly zero.
  const auto x = as_array(column) - *first;
  if (const double total = x.sum(); !std::isnan(total)) {
    count = static_cast<int>(column.size());
    mean = total / count;
    sd = std::sqrt((x - mean).square().mean());
  } else {
    count = static_cast<int>((!x.isNaN()).count());
    mean = x.isNaN().select(0.0, x).sum() / count;
    sd = std::sqrt(x.isNaN().select(0.0, (x - mean).square()).sum() / count);
  }
  mean += *first;
}

}  // namespace crtcea::detail
