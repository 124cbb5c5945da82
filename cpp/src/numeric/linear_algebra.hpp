// Cholesky routines for matrices of a few rows, in place. Eigen's spend longer on set-up than on
// arithmetic at these sizes, and cannot skip a dependent column.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

namespace crtcea::detail {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A column of about unit scale is aliased if the columns before it leave no more than this mean
/// square, which is far above rounding error and far below any real variation.
inline constexpr double kAliasedMeanSquare = 1e-9;
/// Added, for each row, to the diagonal of cross-products that may be singular, where the fit only
/// guides a start or a choice of scale.
inline constexpr double kDiagonalJitter = 1e-10;

/// Factors the leading n × n block as L L', reading and writing the lower triangle only.
/// False if the block is not positive definite.
template <class Matrix>
[[nodiscard]] bool cholesky(Matrix& a, Index n) {
  for (Index j = 0; j < n; ++j) {
    const double pivot = a(j, j);
    if (!(pivot > 0)) return false;
    const double inverse = 1 / pivot;
    for (Index c = j + 1; c < n; ++c) {
      const double factor = a(c, j) * inverse;
      for (Index r = c; r < n; ++r) a(r, c) -= factor * a(r, j);
    }
    const double scale = std::sqrt(inverse);
    for (Index r = j; r < n; ++r) a(r, j) *= scale;
  }
  return true;
}

/// Adds x x' to the lower triangle.
template <class Matrix, class Vector>
void add_outer_product(Matrix& cross, const Vector& x) {
  for (Index c = 0; c < x.size(); ++c) {
    const double factor = x[c];
    for (Index r = c; r < x.size(); ++r) cross(r, c) += x[r] * factor;
  }
}

/// x = L x over the leading n entries.
template <class Matrix, class Vector>
void multiply_lower(const Matrix& l, Vector&& x, Index n) {
  for (Index j = n - 1; j >= 0; --j) {
    const double entry = x(j);
    x(j) *= l(j, j);
    for (Index r = j + 1; r < n; ++r) x(r) += l(r, j) * entry;
  }
}

/// x = L⁻¹ x over the leading n entries.
template <class Matrix, class Vector>
void solve_lower(const Matrix& l, Vector&& x, Index n) {
  for (Index j = 0; j < n; ++j) {
    const double entry = x(j) *= 1 / l(j, j);
    for (Index r = j + 1; r < n; ++r) x(r) -= l(r, j) * entry;
  }
}

/// x = L⁻ᵀ x over the leading n entries.
template <class Matrix, class Vector>
void solve_upper(const Matrix& l, Vector&& x, Index n) {
  for (Index j = n - 1; j >= 0; --j) {
    double sum = x(j);
    for (Index r = n - 1; r > j; --r) sum -= l(r, j) * x(r);
    x(j) = sum * (1 / l(j, j));
  }
}

/// Sets the leading n × n block of `inverse` to (L L')⁻¹.
template <class Matrix>
void invert_from_factor(const Matrix& l, Matrix& inverse, Index n) {
  for (Index j = 0; j < n; ++j) {
    // From the diagonal down, a column depends only on the same corner of L.
    const auto corner = l.block(j, j, n - j, n - j);
    auto column = inverse.col(j).segment(j, n - j);
    for (Index r = 0; r < n - j; ++r) column[r] = r == 0 ? 1 : 0;
    solve_lower(corner, column, n - j);
    solve_upper(corner, column, n - j);
    for (Index r = j + 1; r < n; ++r) inverse(j, r) = inverse(r, j);
  }
}

/// Writes R with R'R = A, for A positive semi-definite of size n and rank at most `most`, into the
/// first rows of `root`, and returns their number. A's lower triangle is used up.
template <class Matrix, class Root>
Index semidefinite_root(Matrix& a, Index n, Index most, double negligible, Root& root) {
  Index rank = 0;
  for (Index j = 0; j < n && rank < most; ++j) {
    if (!(a(j, j) > negligible)) continue;
    const double scale = 1 / std::sqrt(a(j, j));
    for (Index c = 0; c < n; ++c) root(rank, c) = c < j ? 0 : a(c, j) * scale;
    for (Index c = j + 1; c < n; ++c) {
      for (Index r = c; r < n; ++r) a(r, c) -= root(rank, r) * root(rank, c);
    }
    ++rank;
  }
  return rank;
}

/// Given the cross-products of columns of about unit scale over `rows` rows, marks each column
/// that the unmarked ones before it determine. Marks already in `aliased` are kept.
inline void mark_aliased(MatrixXd cross, double rows, std::vector<bool>& aliased) {
  const Index n = cross.rows();
  for (Index j = 0; j < n; ++j) {
    if (cross(j, j) <= kAliasedMeanSquare * rows) aliased[j] = true;
    if (aliased[j]) continue;
    for (Index c = j + 1; c < n; ++c) {
      cross.col(c).tail(n - c) -= cross(c, j) / cross(j, j) * cross.col(j).tail(n - c);
    }
  }
}

}  // namespace crtcea::detail
