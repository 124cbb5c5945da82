// The default priors, in the units of `ArmRows`. docs/bayes.md states them in words.
#pragma once

#include "bayes/arm_rows.hpp"
#include "bayes/density.hpp"

namespace crtcea::detail {

/// For `ArmRows::likelihood`. `cluster_scale` is in SDs of the outcome, on the scale of its link.
Prior outcome_prior(const ArmRows& rows, double cluster_scale);

/// For `ArmRows::zero_likelihood`.
Prior zero_prior(const ArmRows& rows, double cluster_scale);

}  // namespace crtcea::detail
