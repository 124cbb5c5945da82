#pragma once

#include <array>
#include <vector>

#include "inference/model_fits.hpp"

namespace crtcea::detail {

struct StandardisedOptions {
  /// Each cluster counts once; otherwise each person does.
  bool by_cluster = false;
  /// Otherwise each arm has its own slopes.
  bool common_slopes = true;
  /// The CR2 correction.
  bool small_sample = true;
  /// The weight of each person in `Completed::population`. Empty for equal weights.
  std::vector<double> population_weights;
  /// Further contrasts of the cells whose degrees of freedom are wanted.
  std::vector<VectorXd> contrasts;
};

/// The means of K cells in one completed data set, cell by cell, and cost before effect. The cells
/// are the arms of the first subgroup, then those of any others.
struct StandardisedMeans {
  VectorXd means;       ///< 2K
  MatrixXd covariance;  ///< 2K × 2K
  /// For cost and for effect, K × K: the degrees of freedom of each cell's mean on the diagonal,
  /// and of each difference off it.
  std::array<MatrixXd, 2> df;
  /// For cost and for effect, those of `StandardisedOptions::contrasts`.
  std::array<std::vector<double>, 2> contrast_df;
  /// For cost and for effect, (arm, covariate) for each slope that had to be left out. The arm is
  /// -1 for a common slope.
  std::array<std::vector<std::array<int, 2>>, 2> aliased;
};

/// Least squares of each outcome on the arms, and on covariates centred over the population. The
/// arms' coefficients are then their standardised means. There is one result for each imputation,
/// or one in all if the analysis uses no imputed value. Each subgroup has its own population and
/// slopes, and the covariance allows for the clusters that subgroups share.
///
/// Each imputation is also offered to any fits `beside` the means, which must be of the same data.
std::vector<StandardisedMeans> standardised_means(const Completed& data,
                                                  const StandardisedOptions& options,
                                                  const RunControl& control,
                                                  ModelFits* beside = nullptr);

}  // namespace crtcea::detail
