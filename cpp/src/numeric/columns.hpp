// Checks and summaries of the columns that callers pass in.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "crtcea/model.hpp"
#include "numeric/simd.hpp"

namespace crtcea::detail {

inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

inline Eigen::Map<const Eigen::ArrayXd> as_array(Column column) {
  return {column.data(), static_cast<Eigen::Index>(column.size())};
}

inline Column view(const Eigen::ArrayXd& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}

/// Sets `picked` to the entries at `rows`. Eigen's own indexing would copy `rows` each time its
/// result is nested.
template <class Picked, class Values>
void pick_into(Picked&& picked, const Values& values, const std::vector<int>& rows) {
  const Eigen::Index count = picked.size();
  CRTCEA_UNROLL
  for (Eigen::Index j = 0; j < count; ++j) picked[j] = values[rows[j]];
}

template <class Values>
Eigen::ArrayXd pick(const Values& values, const std::vector<int>& rows) {
  Eigen::ArrayXd picked(rows.size());
  pick_into(picked, values, rows);
  return picked;
}

inline Eigen::MatrixXd rows_at(const Eigen::MatrixXd& x, const std::vector<int>& rows) {
  Eigen::MatrixXd picked(std::ssize(rows), x.cols());
  for (Eigen::Index c = 0; c < x.cols(); ++c) pick_into(picked.col(c), x.col(c), rows);
  return picked;
}

/// The rows that are NaN, and those that are not.
std::vector<int> missing_rows(const Eigen::Ref<const Eigen::ArrayXd>& values);
std::vector<int> observed_rows(const Eigen::Ref<const Eigen::ArrayXd>& values);

/// Of two lists of rows in rising order: those in both, and those in the first alone.
std::vector<int> both(const std::vector<int>& a, const std::vector<int>& b);
std::vector<int> without(const std::vector<int>& a, const std::vector<int>& b);

/// Clusters numbered 0, 1, ... in order of first appearance.
struct Grouping {
  std::vector<std::int32_t> of_row;
  Eigen::ArrayXd sizes;

  [[nodiscard]] int rows() const { return static_cast<int>(of_row.size()); }
  [[nodiscard]] int clusters() const { return static_cast<int>(sizes.size()); }
  /// The same clusters, some now perhaps empty, with these rows only.
  [[nodiscard]] Grouping restricted_to(const std::vector<int>& kept) const;

  /// Sets `means` to each cluster's mean of value(row), and 0 for an empty cluster.
  template <class Value, class Means>
  void average(const Value& value, Means& means) const {
    means.setZero();
    // Rows often come cluster by cluster. Summing each run in a register spares trips to memory.
    for (int row = 0; row < rows();) {
      const int cluster = of_row[row];
      double run = 0;
      for (; row < rows() && of_row[row] == cluster; ++row) run += value(row);
      means[cluster] += run;
    }
    means /= sizes.max(1.0);
  }

  [[nodiscard]] Eigen::ArrayXd means(const double* values) const {
    Eigen::ArrayXd result(clusters());
    average([&](int row) { return values[row]; }, result);
    return result;
  }
};

/// Throws `InputError` for an index out of range, or for fewer than two clusters.
Grouping group_rows(Clusters cluster);

/// The levels within `clusters`, from the larger units to the smaller. Throws `InputError` for more
/// than two, for a wrong length or an index out of range, or unless each is nested in the last.
std::vector<Grouping> group_subclusters(const Grouping& clusters,
                                        const std::vector<Clusters>& levels);

/// Each cluster's one observed value, or NaN; nothing if some cluster has two different values,
/// or if none has two observations.
std::optional<Eigen::ArrayXd> cluster_values(const Eigen::ArrayXd& values,
                                             const Grouping& grouping);

enum class Missing : std::uint8_t { refused, allowed };

/// Throws `InputError` for a wrong length, an infinity, a size whose square would overflow or
/// underflow, or a refused NaN.
void check_column(Column column, std::size_t rows, const std::string& name,
                  Missing missing = Missing::refused);

/// The mean and SD of the values that are not NaN. The SD is exactly 0 if they are all equal.
struct Standardiser {
  double mean = 0;
  double sd = 0;
  int count = 0;

  Standardiser() = default;
  explicit Standardiser(Column column);
  /// The factor that gives unit variance; 0 for a constant.
  [[nodiscard]] double factor() const { return sd > 0 ? 1 / sd : 0; }
};

}  // namespace crtcea::detail
