// Cholesky routines for small matrices, in place. Eigen's spend longer on set-up than on arithmetic
// at these sizes, cannot choose their vector width at run time, and cannot skip a dependent column.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <vector>

#include "numeric/simd.hpp"
#include "numeric/wide_product.hpp"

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

/// y += factor A x. Neither A nor x may share an entry with y.
template <class Out, class Matrix, class Vector>
CRTCEA_INLINE inline void add_product(Out&& y, const Matrix& a, const Vector& x,
                                      double factor = 1) {
  if constexpr (Matrix::MaxRowsAtCompileTime == Eigen::Dynamic) {
    if (a.size() >= kLeastWideProduct) {
      add_wide_product({y.data(), a.data(), x.data(), a.rows(), a.cols(), a.outerStride(),
                        x.innerStride(), factor});
      return;
    }
  }
  for (Index r = 0; r < a.rows(); ++r) {
    double sum = 0;
    for (Index c = 0; c < a.cols(); ++c) sum += a(r, c) * x[c];
    y[r] += factor * sum;
  }
}

/// A B, for a tall A.
inline MatrixXd product(const MatrixXd& a, const MatrixXd& b) {
  MatrixXd result = MatrixXd::Zero(a.rows(), b.cols());
  for (Index c = 0; c < b.cols(); ++c) add_product(result.col(c), a, b.col(c));
  return result;
}

inline MatrixXd columns_at(const MatrixXd& x, const std::vector<int>& places) {
  MatrixXd kept(x.rows(), std::ssize(places));
  for (Index c = 0; c < kept.cols(); ++c) kept.col(c) = x.col(places[c]);
  return kept;
}

/// Makes column j of a Cholesky factor, in place, from the columns before it. False, with the
/// column spoilt, if they leave no more of the diagonal entry than `negligible`.
template <class Matrix>
[[nodiscard]] CRTCEA_INLINE inline bool factor_column(Matrix& a, Index j, Index n,
                                                      double negligible) {
  add_product(a.col(j).segment(j, n - j), a.block(j, 0, n - j, j), a.row(j).head(j), -1);
  if (!(a(j, j) > negligible)) return false;
  const double scale = 1 / std::sqrt(a(j, j));
  for (Index r = j; r < n; ++r) a(r, j) *= scale;
  return true;
}

/// Factors the leading n × n block as L L', reading and writing the lower triangle only.
/// False if the block is not positive definite.
template <class Matrix>
[[nodiscard]] bool cholesky(Matrix& a, Index n) {
  for (Index j = 0; j < n; ++j) {
    if (!factor_column(a, j, n, 0)) return false;
  }
  return true;
}

/// Adds X X' to the lower triangle.
template <class Matrix, class Columns>
void add_outer_products(Matrix& cross, const Columns& x) {
  for (Index c = 0; c < x.rows(); ++c) {
    add_product(cross.col(c).segment(c, x.rows() - c), x.bottomRows(x.rows() - c), x.row(c));
  }
}

/// Adds x x' to the lower triangle.
template <class Matrix, class Vector>
void add_outer_product(Matrix& cross, const Vector& x) {
  for (Index c = 0; c < x.size(); ++c) {
    const double factor = x[c];
    for (Index r = c; r < x.size(); ++r) cross(r, c) += x[r] * factor;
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

/// Each row x of `rows` becomes L x, with as much of L as a row has entries.
template <class Matrix, class Rows>
void multiply_lower_each(const Matrix& l, Rows&& rows) {
  for (Index j = rows.cols() - 1; j >= 0; --j) {
    rows.col(j) *= l(j, j);
    add_product(rows.col(j), rows.leftCols(j), l.row(j).head(j));
  }
}

/// Likewise, each becomes L' x.
template <class Matrix, class Rows>
void multiply_upper_each(const Matrix& l, Rows&& rows) {
  for (Index j = 0, after = rows.cols() - 1; j < rows.cols(); ++j, --after) {
    rows.col(j) *= l(j, j);
    add_product(rows.col(j), rows.rightCols(after), l.col(j).segment(j + 1, after));
  }
}

/// Likewise, each becomes L⁻¹ x.
template <class Matrix, class Rows>
void solve_lower_each(const Matrix& l, Rows&& rows) {
  for (Index j = 0; j < rows.cols(); ++j) {
    add_product(rows.col(j), rows.leftCols(j), l.row(j).head(j), -1);
    rows.col(j) *= 1 / l(j, j);
  }
}

/// Likewise, each becomes L⁻ᵀ x.
template <class Matrix, class Rows>
void solve_upper_each(const Matrix& l, Rows&& rows) {
  for (Index j = rows.cols() - 1, after = 0; j >= 0; --j, ++after) {
    add_product(rows.col(j), rows.rightCols(after), l.col(j).segment(j + 1, after), -1);
    rows.col(j) *= 1 / l(j, j);
  }
}

/// Sets the leading n × n block of `inverse` to (L L')⁻¹.
template <class Matrix>
void invert_from_factor(const Matrix& l, Matrix& inverse, Index n) {
  // It first holds U = L⁻ᵀ. Then each column of U U' overwrites one that is no longer needed.
  for (Index j = 0; j < n; ++j) {
    const double reciprocal = 1 / l(j, j);
    for (Index r = 0; r < n; ++r) inverse(r, j) = r == j ? reciprocal : 0;
    add_product(inverse.col(j).head(j), inverse.topLeftCorner(j, j), l.row(j).head(j), -reciprocal);
  }
  for (Index j = 0, after = n - 1; j < n; ++j, --after) {
    for (Index r = 0; r <= j; ++r) inverse(r, j) *= inverse(j, j);
    add_product(inverse.col(j).head(j + 1), inverse.block(0, j + 1, j + 1, after),
                inverse.row(j).segment(j + 1, after));
    for (Index r = 0; r < j; ++r) inverse(j, r) = inverse(r, j);
  }
}

/// Writes R with R'R = A, for A positive semi-definite of size n and rank at most `most`, into the
/// first rows of `root`, and returns their number. A's lower triangle is used up.
template <class Matrix, class Root>
Index semidefinite_root(Matrix& a, Index n, Index most, double negligible, Root& root) {
  Index rank = 0;
  for (Index j = 0; j < n && rank < most; ++j) {
    if (!factor_column(a, j, n, negligible)) {
      for (Index r = j; r < n; ++r) a(r, j) = 0;
      continue;
    }
    for (Index c = 0; c < n; ++c) root(rank, c) = c < j ? 0 : a(c, j);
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
