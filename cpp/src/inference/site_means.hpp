// The arms' means in each site, and whether their differences vary between sites.
#pragma once

#include <array>
#include <vector>

#include "inference/layout.hpp"

namespace crtcea::detail {

/// Over each site's people, or its clusters if those were randomised.
///
/// A site is often too small to show its own variance, so each arm's is pooled over the sites.
struct SiteMeans {
  /// The layout's cells are the arms.
  SiteMeans(const Completed& data, const SharedLayout& layout, const RunControl& control);

  /// Of the F test that every site has the same increment in a `mix` of (cost, effect). It is NaN
  /// if there can be no test.
  [[nodiscard]] double p_value(int control, int treatment, const Eigen::Vector2d& mix) const;
  /// For cost and for effect, whether any arm's increment differs between the sites by more than
  /// chance would explain.
  [[nodiscard]] std::array<bool, 2> varying(int control) const;

  /// A row for each data set, running by site, then arm, then cost and effect. They are adjusted by
  /// slopes that all sites share.
  MatrixXd means;
  /// Sites × arms: how many people or clusters are behind each mean.
  MatrixXd counts;
  /// A row for each data set, with each arm's 2 × 2 covariance of one person or cluster.
  MatrixXd covariances;
  /// For each arm, the degrees of freedom of that.
  VectorXd df;
};

}  // namespace crtcea::detail
