#pragma once

#include <vector>

#include "numeric/columns.hpp"

namespace crtcea::detail {

/// A column on the scale of Normal scores, which no outlier or change of units can move.
///
/// The observed values, in rising order, divide a standard Normal distribution into slices, each
/// with its value's share of the people. A value's score is the mean of its slice. Ties, such as
/// the zeros of a cost, have one wide slice.
class Ranks {
 public:
  Ranks() = default;
  /// NaN is missing.
  explicit Ranks(const Eigen::ArrayXd& column);

  /// NaN stays NaN. Any other value must be one that was observed.
  [[nodiscard]] Eigen::ArrayXd scores_of(const Eigen::ArrayXd& column) const;
  /// For each score, the place among the distinct values of the one whose slice holds it.
  [[nodiscard]] std::vector<int> places_of(const Eigen::ArrayXd& scores) const;
  [[nodiscard]] double value(int place) const { return values_[place]; }
  [[nodiscard]] double score(int place) const { return scores_[place]; }

 private:
  std::vector<double> values_;  ///< Distinct, and rising.
  std::vector<double> scores_;
  std::vector<double> edges_;  ///< Between neighbouring slices.
};

/// The third standardised moment of a complete column.
double skewness(const Eigen::ArrayXd& column);

}  // namespace crtcea::detail
