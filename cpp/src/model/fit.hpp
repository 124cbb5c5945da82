#pragma once

#include "common/parallel.hpp"
#include "crtcea/model.hpp"

namespace crtcea::detail {

/// `crtcea::fit_arm` as one task of a larger run.
ArmFit fit_arm(const ArmData& data, const FitOptions& options, Runner& runner);

}  // namespace crtcea::detail
