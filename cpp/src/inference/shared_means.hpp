// Means of arms that share sites, or that share clusters in different periods.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "inference/layout.hpp"
#include "inference/pooling.hpp"

namespace crtcea::detail {

struct SharedOptions {
  /// The errors take sites to be independent, and not clusters.
  bool random_sites = false;
  /// Otherwise each cell has its own slopes.
  bool common_slopes = true;
  /// The CR2 correction.
  bool small_sample = true;
  /// Contrasts of the means whose degrees of freedom are wanted.
  std::vector<VectorXd> contrasts;
  /// If the outcomes are parts of others: those, which settle the weights so that the parts add up.
  const Completed* whole = nullptr;
  /// With periods and no subgroups, also compare the clusters within each period, against this
  /// cell.
  std::optional<int> between_against;
  double confidence = 0.95;  ///< Of that comparison.
};

/// One treatment's increments, from comparing clusters only within each period.
struct BetweenClusters {
  int cell = 0;
  CostAndEffect increments;
  /// For cost and for effect, whether it is further from the answer than chance would explain.
  std::array<bool, 2> is_apart{};
};

struct SharedMeans {
  /// A cell that the sites or the periods leave no way to compare. Nothing else is then found.
  std::optional<int> incomparable;
  /// Whether the residuals show too little of some mean's or increment's variance to find it.
  bool too_few = false;
  /// Of the cells of the first subgroup, and then those of any others. Two cells of different
  /// subgroups are given the fewest degrees of freedom of any pair.
  ArmEstimates estimates;
  std::vector<MatrixXd> covariances;  ///< In each completed data set.
  /// Outcomes × `SharedOptions::contrasts`
  MatrixXd contrast_df;
  /// (outcome, covariate) for each slope that had to be left out, perhaps more than once.
  std::vector<std::array<int, 2>> aliased;
  /// For each other cell, if it was asked for and enough clusters differ within the periods.
  std::vector<BetweenClusters> between;
};

/// Each outcome is regressed on the cells and the covariates: with a level for each site, or with
/// one for each period and a random intercept for each cluster. Each subgroup has a regression of
/// its own, and their errors are joined through the units.
SharedMeans shared_means(const Completed& data, const SharedLayout& layout,
                         const SharedOptions& options, const RunControl& control);

}  // namespace crtcea::detail
