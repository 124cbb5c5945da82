#include "inference/cluster_regression.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <utility>

#include "crtcea/errors.hpp"

namespace crtcea::detail {
namespace {

/// A direction in which a cluster's residuals keep less of their variance is fitted exactly. It
/// says nothing of the errors, so A_j leaves it out.
constexpr double kLeastResidualShare = 1e-10;
/// CR2 is unbiased for independent errors, but for the directions that it leaves out. If those
/// hold more than this share of a contrast's variance, the clusters cannot show that variance.
constexpr double kMostUnseen = 0.5;
/// An eigenvalue of X_j'X_j below this share of its trace is rounding error.
constexpr double kNegligible = 1e-13;

}  // namespace

ClusterRegression::ClusterRegression(MatrixXd x, std::vector<int> starts, VectorXd weights,
                                     int cells, bool corrected)
    : x_(std::move(x)),
      starts_(std::move(starts)),
      weights_(std::move(weights)),
      cells_(cells),
      corrected_(corrected),
      aliased_(x_.cols()) {
  const Index p = x_.cols();
  MatrixXd weighted = MatrixXd::Zero(p, p);
  MatrixXd twice_weighted = MatrixXd::Zero(p, p);
  for (int j = 0; j < clusters(); ++j) {
    const MatrixXd cross = gram(j);
    weighted += weights_[j] * cross;
    twice_weighted += weights_[j] * weights_[j] * cross;
  }
  mark_aliased(weighted, weighted.diagonal().head(cells).sum(), aliased_);
  std::vector<int> kept;
  for (int c = 0; c < p; ++c) {
    if (!aliased_[c]) kept.push_back(c);
  }
  x_ = columns_at(x_, kept);
  MatrixXd factor = weighted(kept, kept);
  if (!cholesky(factor, factor.rows())) {
    throw ConvergenceError("The covariates nearly repeat each other. Leave one of them out.");
  }
  bread_.resizeLike(factor);
  invert_from_factor(factor, bread_, factor.rows());
  const MatrixXd half = bread_.lazyProduct(MatrixXd(twice_weighted(kept, kept)));
  working_variance_ = half.lazyProduct(bread_);

  transfers_.resize(cells_ * clusters(), x_.cols());
  for (int j = 0; j < clusters(); ++j) {
    MatrixXd transfer = weights_[j] * bread_.topRows(cells_);
    if (corrected) transfer = transfer.lazyProduct(correction(j)).eval();
    transfers_.middleRows(j * cells_, cells_) = transfer;
  }
}

MatrixXd ClusterRegression::gram(int j) const {
  return people(j).transpose().lazyProduct(people(j));
}

/// F_j, with which X_j' A_j = F_j X_j', so that no matrix has a row for each person.
///
/// The residuals' covariance is I - X_j Q X_j', with Q = 2 w_j M - V. If X_j'X_j = R'R, and R Q R'
/// has the eigenvalues λ and the eigenvectors U, then
///
///     F_j = I + R' U diag(((1 - λ)^(-1/2) - 1) / λ) U' R Q.
MatrixXd ClusterRegression::correction(int j) const {
  const Index p = x_.cols();
  MatrixXd cross = gram(j);
  MatrixXd root(p, p);
  const Index rank = semidefinite_root(cross, p, size(j), kNegligible * cross.trace(), root);
  root.conservativeResize(rank, p);
  const MatrixXd rq = root.lazyProduct(2 * weights_[j] * bread_ - working_variance_);
  const Eigen::SelfAdjointEigenSolver<MatrixXd> leverage(
      MatrixXd(rq.lazyProduct(root.transpose())));
  const Eigen::ArrayXd kept = 1 - leverage.eigenvalues().array();
  const VectorXd gains = (kept > kLeastResidualShare).select(1 / (kept.sqrt() + kept), -1.0);
  const MatrixXd left = root.transpose().lazyProduct(leverage.eigenvectors()) * gains.asDiagonal();
  const MatrixXd right = leverage.eigenvectors().transpose().lazyProduct(rq);
  return MatrixXd::Identity(p, p) + left.lazyProduct(right);
}

MatrixXd ClusterRegression::cluster_sums(const VectorXd& y) const {
  MatrixXd sums(x_.cols(), clusters());
  for (int j = 0; j < clusters(); ++j) {
    for (Index c = 0; c < x_.cols(); ++c) {
      sums(c, j) = people(j).col(c).dot(y.segment(starts_[j], size(j)));
    }
  }
  return sums;
}

ClusterRegression::Fit ClusterRegression::fit(const VectorXd& y) const {
  const VectorXd coefficients = product(bread_, product(cluster_sums(y), weights_));
  VectorXd residuals = y;
  add_product(residuals, x_, coefficients, -1);
  const MatrixXd sums = cluster_sums(residuals);
  Fit result{coefficients.head(cells_), MatrixXd::Zero(cells_, clusters())};
  for (int j = 0; j < clusters(); ++j)
    add_product(result.influence.col(j), transfer(j), sums.col(j));
  return result;
}

// For independent unit errors, the clusters' terms contrast·u_j have the covariances
//
//     Ω_ij = [i = j] t_j'v_j - (w_i + w_j) v_i' M v_j + v_i' V v_j,
//
// where t_j = T_j' contrast and v_j = X_j'X_j t_j. The degrees of freedom are trace(Ω)² / |Ω|².
// With z_j = (v_j, w_j v_j), Ω is a diagonal matrix plus z_i' C z_j, so neither sum needs pairs.
double ClusterRegression::degrees_of_freedom(const VectorXd& contrast) const {
  const Index p = x_.cols();
  MatrixXd c = MatrixXd::Zero(2 * p, 2 * p);
  c.topLeftCorner(p, p) = working_variance_;
  c.topRightCorner(p, p) = c.bottomLeftCorner(p, p) = -bread_;
  MatrixXd outer = MatrixXd::Zero(2 * p, 2 * p);
  VectorXd z(2 * p);
  double trace = 0;
  double squares = 0;
  for (int j = 0; j < clusters(); ++j) {
    const VectorXd t = transfer(j).transpose().lazyProduct(contrast);
    const VectorXd on_people = people(j).lazyProduct(t);
    z.head(p) = people(j).transpose().lazyProduct(on_people);
    z.tail(p) = weights_[j] * z.head(p);
    const double diagonal = on_people.squaredNorm();
    const double low_rank = z.dot(c.lazyProduct(z));
    trace += diagonal + low_rank;
    squares += diagonal * (diagonal + 2 * low_rank);
    outer += z.lazyProduct(z.transpose());
  }
  const MatrixXd product = c.lazyProduct(outer);
  squares += product.cwiseProduct(product.transpose()).sum();
  const double variance =
      contrast.dot(working_variance_.topLeftCorner(cells_, cells_).lazyProduct(contrast));
  // They cannot be below 1, but rounding could say so where one cluster has all the leverage.
  const double least = corrected_ ? 1 - kMostUnseen : kLeastResidualShare;
  return trace > least * variance ? std::max(1.0, trace * trace / squares) : 0;
}

}  // namespace crtcea::detail
