// Columns for the small regressions that stand beside the imputation model.
#pragma once

#include <utility>
#include <vector>

#include "imputation/measured.hpp"
#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// Whether a few extreme values would set a slope on this column. A utility's long lower tail would
/// not, and its own scale is the one on which its mean is wanted.
bool needs_scores(const Eigen::ArrayXd& values);

/// The column, or its Normal scores if it needs them, with a mean of 0 and an SD of 1. NaN stays.
Eigen::ArrayXd standard_feature(const Eigen::ArrayXd& values);

inline Eigen::ArrayXd zero_if_missing(const Eigen::ArrayXd& values) {
  return values.isNaN().select(0.0, values);
}

/// The gap between two sets of people in a standardised column, in standard errors.
double imbalance(const Eigen::ArrayXd& feature, const std::vector<int>& these,
                 const std::vector<int>& those);

/// The places of the `most` largest imbalances. Leaving out the others can cause little bias.
std::vector<int> largest(const std::vector<double>& imbalances, int most);

/// The intercept, and then these columns with 0 for NaN.
MatrixXd design_of(const std::vector<Eigen::ArrayXd>& features, Index rows);

/// Of `candidates`, the `most` in which two sets of people differ most.
std::vector<Eigen::ArrayXd> most_unbalanced(const std::vector<Eigen::ArrayXd>& candidates,
                                            const std::vector<int>& these,
                                            const std::vector<int>& those, int most);

/// How each person was doing at the last visit at which they were seen.
class History {
 public:
  explicit History(const MeasuredArm& arm);

  /// Standardised, and NaN for somebody who had none by that planned time.
  [[nodiscard]] Eigen::ArrayXd utility(double time) const { return latest(utilities_, time); }
  [[nodiscard]] Eigen::ArrayXd cost(double time) const { return latest(costs_, time); }

 private:
  using Series = std::vector<std::pair<double, Eigen::ArrayXd>>;

  [[nodiscard]] Eigen::ArrayXd latest(const Series& series, double time) const;

  int people_;
  Series utilities_;  ///< In order of time.
  Series costs_;
};

}  // namespace crtcea::detail
