// Views that give the columns of a `PackRow` the shape of a matrix. Each entry is a pack, so one
// view holds a small matrix for each of several clusters, or for each of several quadrature nodes.
#pragma once

#include <array>

#include "numeric/lane_table.hpp"
#include "numeric/vector_math.hpp"

namespace crtcea::detail {

/// A matrix, stored row by row.
template <class T>
class PackMatrix {
 public:
  PackMatrix(PackRow<T> storage, int columns) : storage_(storage), columns_(columns) {}

  [[nodiscard]] PackRow<T> row(int r) const { return storage_.from(r * columns_); }
  CRTCEA_INLINE T operator()(int r, int c) const { return row(r)[c]; }
  CRTCEA_INLINE void set(int r, int c, const T& value) const { row(r).set(c, value); }
  CRTCEA_INLINE void add(int r, int c, const T& value) const { row(r).add(c, value); }
  CRTCEA_INLINE void set_zero(int rows) const { storage_.set_zero(rows * columns_); }

 private:
  PackRow<T> storage_;
  int columns_;
};

/// A square part of a product of matrices. Its running sums stay in registers, and each pack that
/// is loaded serves several of them.
template <class T, int Side>
class PackTile {
 public:
  /// Adds the part of X'X from row `top` and column `left` on, for X of so many `rows`.
  CRTCEA_INLINE void add_cross_products(PackMatrix<T> x, int rows, int top, int left) {
    for (int j = 0; j < rows; ++j) {
      for (int r = 0; r < Side; ++r) {
        for (int c = 0; c < Side; ++c) sums_[r][c] += x(j, top + r) * x(j, left + c);
      }
    }
  }

  /// Calls take(r, c, the sum of that entry's lanes).
  template <class Take>
  CRTCEA_INLINE void for_each(const Take& take) const {
    for (int r = 0; r < Side; ++r) {
      for (int c = 0; c < Side; ++c) take(r, c, sum_lanes(sums_[r][c]));
    }
  }

 private:
  std::array<std::array<T, Side>, Side> sums_{};
};

/// A matrix that is the same in every lane, stored column by column.
struct SharedMatrix {
  const double* first;
  int rows;
  int columns;
  int stride;  ///< From one column to the next.
};

/// Calls take(r, entry r of A x). It sums `Side` entries side by side, so that none waits for its
/// last term, and so may read up to `Side` - 1 values beyond a column of A.
template <int Side, class T, class Double, class Take>
CRTCEA_INLINE inline void multiply(SharedMatrix a, PackRow<T, Double> x, const Take& take) {
  for (int top = 0; top < a.rows; top += Side) {
    std::array<T, Side> sums{};
    const double* column = a.first + top;
    for (int c = 0; c < a.columns; ++c, column += a.stride) {
      for (int r = 0; r < Side; ++r) sums[r] += column[r] * x[c];
    }
    for (int r = 0; r < Side; ++r) {
      if (top + r < a.rows) take(top + r, sums[r]);
    }
  }
}

/// The entries in the lower triangle of an n × n matrix, the diagonal included.
constexpr int triangle_size(int n) { return n * (n + 1) / 2; }
/// Where entry (r, c) is in a `PackTriangle`'s storage.
constexpr int triangle_place(int r, int c) { return triangle_size(r) + c; }

/// The lower triangle of a symmetric or triangular matrix, stored row by row: c is at most r.
template <class T>
class PackTriangle {
 public:
  explicit PackTriangle(PackRow<T> storage) : storage_(storage) {}

  [[nodiscard]] PackRow<T> row(int r) const { return storage_.from(triangle_place(r, 0)); }
  CRTCEA_INLINE T operator()(int r, int c) const { return row(r)[c]; }
  CRTCEA_INLINE void set(int r, int c, const T& value) const { row(r).set(c, value); }
  CRTCEA_INLINE void add(int r, int c, const T& value) const { row(r).add(c, value); }
  CRTCEA_INLINE void set_zero(int rows) const { storage_.set_zero(triangle_size(rows)); }

 private:
  PackRow<T> storage_;
};

/// The Cholesky factor L of a positive definite n × n matrix. It keeps the reciprocals of its
/// diagonal, so that no solve divides.
template <class T>
class PackCholesky {
 public:
  /// `storage` has `triangle_size(n)` columns.
  PackCholesky(PackRow<T> storage, int n) : l_(storage), n_(n) {}

  /// Factors the matrix whose lower triangle is matrix(r, c).
  template <class Matrix>
  CRTCEA_INLINE void compute(const Matrix& matrix) const {
    for (int r = 0; r < n_; ++r) {
      for (int c = 0; c <= r; ++c) {
        T entry = matrix(r, c);
        for (int j = 0; j < c; ++j) entry -= l_(r, j) * l_(c, j);
        l_.set(r, c, c < r ? entry * l_(c, c) : 1.0 / simd::sqrt(entry));
      }
    }
  }

  /// X = L⁻¹ X, for X of n × `columns`. It takes `Side` columns at a time, and so may pass the
  /// last.
  template <int Side>
  CRTCEA_INLINE void solve_lower(PackMatrix<T> x, int columns) const {
    for (int left = 0; left < columns; left += Side) {
      for (int r = 0; r < n_; ++r) {
        std::array<T, Side> entries{};
        for (int c = 0; c < Side; ++c) entries[c] = x(r, left + c);
        for (int j = 0; j < r; ++j) {
          for (int c = 0; c < Side; ++c) entries[c] -= l_(r, j) * x(j, left + c);
        }
        for (int c = 0; c < Side; ++c) x.set(r, left + c, entries[c] * l_(r, r));
      }
    }
  }

  /// x = L⁻ᵀ x
  CRTCEA_INLINE void solve_upper(PackRow<T> x) const {
    for (int c = n_ - 1; c >= 0; --c) {
      T entry = x[c];
      for (int r = c + 1; r < n_; ++r) entry -= l_(r, c) * x[r];
      x.set(c, entry * l_(c, c));
    }
  }

 private:
  PackTriangle<T> l_;
  int n_;
};

}  // namespace crtcea::detail
