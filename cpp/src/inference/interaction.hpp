// Whether increments differ between subgroups, or between times since crossing.
#pragma once

#include <vector>

#include "inference/pooling.hpp"

namespace crtcea::detail {

/// As weights on the cells, which run arm by arm within each subgroup: the gap between the
/// increments of each pair of subgroups. Those with the first subgroup come first.
std::vector<VectorXd> subgroup_gaps(int subgroups, int arms, int control, int treatment);

/// The p-value of Hotelling's test that the `gaps` in a `mix` of (cost, effect) are all 0, or NaN
/// if they have no variance. `df` has a row for cost and one for effect, with the degrees of
/// freedom that complete data would give the gap of every pair. It reads only the means and the
/// covariance.
double interaction_p_value(const ArmEstimates& estimates, const std::vector<VectorXd>& gaps,
                           const MatrixXd& df, const Eigen::Vector2d& mix);

}  // namespace crtcea::detail
