#pragma once

#include <vector>

#include "imputation/ranks.hpp"
#include "numeric/ridge.hpp"

namespace crtcea::detail {

/// A regression of a variable on its own scale, by which a donor's value is corrected for how the
/// recipient differs. It is a straight line, or a log link for the excess over the least value.
class OwnScale {
 public:
  /// `values` vary, and are NaN wherever `ridge` has no weight. Its weights average 1 elsewhere.
  OwnScale(const Eigen::ArrayXd& values, bool log_link, Ridge ridge);

  /// What `row` is expected to have, plus the residual of `donor`.
  [[nodiscard]] double corrected(int donor, int row) const;

 private:
  bool log_link_;
  double least_;
  Eigen::ArrayXd fitted_;     ///< Above the least value.
  Eigen::ArrayXd residuals_;  ///< Each as if that donor had been left out of the fit.
};

/// Adds one shift to all the `scores`, so that the observed values at them sum to `target`, and
/// returns those values' places. The sum moves in steps, so the shift is one of two that lie either
/// side, by chances that make the sum right on average. A target out of reach is only approached.
/// Any place that is `barred` gives way to its nearer neighbour.
std::vector<int> calibrated_places(const Ranks& ranks, const Eigen::ArrayXd& scores, double target,
                                   Random& random, int barred = -1);

}  // namespace crtcea::detail
