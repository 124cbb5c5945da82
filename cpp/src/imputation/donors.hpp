#pragma once

#include <vector>

#include "imputation/follow_up.hpp"
#include "imputation/normal_rows.hpp"

namespace crtcea::detail {

/// What one imputation has settled before its variables are drawn.
struct Circumstances {
  const FollowUp* follow_up;
  Eigen::ArrayXd death;    ///< With any that were imputed.
  Eigen::ArrayXd weights;  ///< Each person's, in the Bayesian bootstrap.
};

/// How many people a turn filled, and how many of them were predicted to lie beyond every donor.
struct Reach {
  int people = 0;
  int beyond = 0;
};

/// Fills a turn's variable, in `values` and in `rows`. docs/matching.md gives the steps.
///
/// `values` has every incomplete variable, with provisional values where it is not yet filled.
Reach take_donors(const ImputationModel& model, const Turn& turn, const Circumstances& given,
                  NormalRows& rows, std::vector<Eigen::ArrayXd>& values, Random& random);

}  // namespace crtcea::detail
