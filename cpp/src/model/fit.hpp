#pragma once

#include "crtcea/model.hpp"
#include "numeric/parallel.hpp"

namespace crtcea::detail {

/// `crtcea::fit_arm` as one task of a larger run. Without `cluster_effects` their variances are
/// held at 0, as they should be for people who were randomised one by one.
ArmFit fit_arm(const ArmData& data, const FitOptions& options, Runner& runner,
               bool cluster_effects = true);

}  // namespace crtcea::detail
