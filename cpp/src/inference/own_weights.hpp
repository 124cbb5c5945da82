// A term's weight is that of somebody who lives, and keeps the planned visits. These are the
// multiples of it for each person's own visits and death. docs/qalys.md has the rules.
#pragma once

#include <vector>

#include "imputation/follow_up.hpp"

namespace crtcea::detail {

struct Lives {
  const FollowUp* follow_up;
  const Eigen::ArrayXd* death;  ///< It may be empty.
  int people;
  double discount;
  /// Only what comes before it counts, in the planned weight as in a person's own.
  double horizon = kNever;

  /// A cost accrues evenly over its period, or over the part of it before death.
  [[nodiscard]] Eigen::ArrayXd cost_multiples(Period period) const;
  /// For the utility at `time`, among those at the rising `visits`. Utility runs in a straight line
  /// from visit to visit, or from a visit to 0 at death.
  [[nodiscard]] Eigen::ArrayXd utility_multiples(const std::vector<double>& visits,
                                                 double time) const;
};

}  // namespace crtcea::detail
