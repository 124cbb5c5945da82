#pragma once

#include <vector>

#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// Weighted least squares with cluster-robust errors, for its first K coefficients.
///
/// Cluster j has the rows X_j, the weight w_j on each of them, and the residuals e_j. With
/// M = (sum w_j X_j'X_j)⁻¹, the coefficients are M sum w_j X_j'y_j, and their covariance is
/// sum u_j u_j', where
///
///     u_j = w_j M X_j' A_j e_j.
///
/// For the CR2 correction of Bell and McCaffrey, A_j is the inverse square root of the covariance
/// that e_j would have if the errors were independent with variance 1. Uncorrected, it is I.
/// docs/estimands.md has the algebra.
class ClusterRegression {
 public:
  /// `x` has a row for each person, cluster after cluster, and columns of about unit scale. Cluster
  /// j's people are those from `starts[j]` up to `starts[j + 1]`.
  ClusterRegression(MatrixXd x, std::vector<int> starts, VectorXd weights, int cells,
                    bool corrected);

  struct Fit {
    VectorXd means;      ///< The first K coefficients.
    MatrixXd influence;  ///< K × clusters; column j is u_j.
  };
  /// `y` is in the order of `x`.
  [[nodiscard]] Fit fit(const VectorXd& y) const;

  /// Satterthwaite's degrees of freedom for contrast·means. They are 0 if
  /// the covariates have used up the clusters that could show its variance.
  [[nodiscard]] double degrees_of_freedom(const VectorXd& contrast) const;

  /// For each column of `x`, whether those before it determine it. Its coefficient is then 0.
  [[nodiscard]] const std::vector<bool>& aliased() const { return aliased_; }

 private:
  [[nodiscard]] int clusters() const { return static_cast<int>(weights_.size()); }
  [[nodiscard]] Index size(int j) const { return starts_[j + 1] - starts_[j]; }
  /// X_j
  [[nodiscard]] auto people(int j) const { return x_.middleRows(starts_[j], size(j)); }
  /// The K × p matrix T_j, with which u_j = T_j X_j'e_j.
  [[nodiscard]] auto transfer(int j) const { return transfers_.middleRows(j * cells_, cells_); }
  /// Column j is X_j'y_j.
  [[nodiscard]] MatrixXd cluster_sums(const VectorXd& y) const;
  [[nodiscard]] MatrixXd gram(int j) const;
  [[nodiscard]] MatrixXd correction(int j) const;

  MatrixXd x_;
  std::vector<int> starts_;
  VectorXd weights_;
  Index cells_;
  bool corrected_;
  std::vector<bool> aliased_;
  MatrixXd bread_;             ///< M
  MatrixXd working_variance_;  ///< V = M (sum w_j² X_j'X_j) M, for independent unit errors.
  MatrixXd transfers_;
};

}  // namespace crtcea::detail
