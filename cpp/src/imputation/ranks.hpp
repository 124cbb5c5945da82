#pragma once

#include <vector>

#include "numeric/columns.hpp"
#include "numeric/random.hpp"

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
  /// Makes `untied_score` ready, which takes as long again.
  void untie();

  /// NaN stays NaN. Any other value must be one that was observed.
  [[nodiscard]] Eigen::ArrayXd scores_of(const Eigen::ArrayXd& column) const;
  /// The place of each observed value among the distinct ones.
  [[nodiscard]] std::vector<int> places_of_values(const Eigen::ArrayXd& column) const;
  /// For each score plus `shift`, the place among the distinct values of the one whose slice holds
  /// it.
  [[nodiscard]] std::vector<int> places_of(const Eigen::ArrayXd& scores, double shift = 0) const;
  /// The number of distinct values.
  [[nodiscard]] int size() const { return static_cast<int>(values_.size()); }
  [[nodiscard]] double value(int place) const { return values_[place]; }
  [[nodiscard]] double score(int place) const { return scores_[place]; }
  /// The score of one of the people who have this value, had their tie been broken at random.
  [[nodiscard]] double untied_score(int place, Random& random) const {
    return untied_[firsts_[place] + random.below(firsts_[place + 1] - firsts_[place])];
  }

 private:
  [[nodiscard]] int cell(double score) const;

  std::vector<double> values_;  ///< Distinct, and rising.
  std::vector<double> scores_;
  /// Between neighbouring slices, and then `most_in_cell_` more that no score passes.
  std::vector<double> edges_;
  /// The range of the edges is cut into equal cells, so that a search starts close to its end. This
  /// has the number of edges in the cells before each.
  std::vector<int> edges_before_;
  double cells_per_unit_ = 0;
  int most_in_cell_ = 1;
  std::vector<double> untied_;  ///< A score for each person, rising.
  std::vector<int> firsts_;     ///< Where each value's people start among those, and then the end.
};

/// The third standardised moment of the values that are not NaN.
double skewness(const Eigen::ArrayXd& column);

}  // namespace crtcea::detail
