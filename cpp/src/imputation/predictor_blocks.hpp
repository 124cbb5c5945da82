#pragma once

#include <vector>

#include "imputation/pattern_sums.hpp"

namespace crtcea::detail {

/// The predictors, in two sets whose coefficients the sampler draws in turn.
struct PredictorBlocks {
  std::vector<int> marginal;     ///< Drawn with b integrated out. The intercept comes first.
  std::vector<int> conditional;  ///< Drawn given b.
};

/// With fewer coefficients than this, integrating b out for them all takes little time.
inline constexpr int kLeastToSplit = 64;

/// Integrating b out costs the square of the number of marginal predictors. Only those that vary
/// mainly between clusters need it, since b would otherwise hold their coefficients in place.
PredictorBlocks predictor_blocks(const PatternSums& data, int least_to_split = kLeastToSplit);

}  // namespace crtcea::detail
