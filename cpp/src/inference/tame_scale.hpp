#pragma once

#include <optional>

#include "imputation/ranks.hpp"

namespace crtcea::detail {

/// A logarithmic scale for a skewed covariate, on which a log link cannot run away: the predicted
/// cost is then a power of the covariate, and not its exponential.
struct TameScale {
  /// Nothing, unless `values` have a long upper tail. NaN is passed over.
  static std::optional<TameScale> for_values(const Eigen::ArrayXd& values) {
    constexpr double kLeastSkewness = 1;
    // Added before the logarithm, in means above the least value. It keeps the zeros near the rest.
    constexpr double kOffset = 0.25;
    if (skewness(values) <= kLeastSkewness || Ranks(values).size() <= 2) return std::nullopt;
    const double least = values.minCoeff<Eigen::PropagateNumbers>();
    return TameScale{least, kOffset * (Standardiser(view(values)).mean - least)};
  }

  Eigen::ArrayXd operator()(const Eigen::ArrayXd& values) const {
    return ((values - least).max(0.0) / offset).log1p();
  }

  double least = 0;
  double offset = 1;
};

}  // namespace crtcea::detail
