#pragma once

#include "crtcea/model.hpp"
#include "numeric/linear_algebra.hpp"
#include "numeric/parallel.hpp"

namespace crtcea::detail {

/// What a fit leaves for those to other imputations of the same arm, whose maxima are close by.
/// Either part is empty if it offers no start.
struct WarmStart {
  VectorXd offset;     ///< That of `find_maximum`.
  VectorXd zero_part;  ///< Its estimates.
};

/// `crtcea::fit_arm` as one task of a larger run. Without `cluster_effects` their variances are
/// held at 0, as they should be for people who were randomised one by one. It tries `warm` first,
/// and leaves its own there.
ArmFit fit_arm(const ArmData& data, const FitOptions& options, Runner& runner, bool cluster_effects,
               WarmStart& warm);

}  // namespace crtcea::detail
