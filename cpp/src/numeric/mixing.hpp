#pragma once

#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

struct Mixing {
  double rhat = 1;  ///< Split R-hat.
  double ess = 0;   ///< Effective sample size, at most the number of draws.
};

/// `draws` has a column for each chain, and an even number of rows. The estimators are those of
/// Gelman et al., Bayesian Data Analysis (third edition), sections 11.4 and 11.5.
Mixing measure_mixing(const Eigen::Ref<const MatrixXd>& draws);

}  // namespace crtcea::detail
