#pragma once

#include "imputation/chain.hpp"
#include "imputation/over_relaxation.hpp"
#include "imputation/pattern_state.hpp"

namespace crtcea::detail {

/// A covariance matrix V under the prior of Huang and Wand (2013), whose SDs are half-t:
///
///     V | s ~ inverse Wishart(df + p - 1, 2 df diag(s²)),    each s ~ N(0, scale² / 2).
template <int P>
class HalfTCovariance {
 public:
  using Square = Eigen::Matrix<double, P, P>;

  HalfTCovariance(int p, HalfT prior)
      : precision(Square::Identity(p, p)),
        s_squared(Eigen::Matrix<double, P, 1>::Constant(p, prior.scale * prior.scale / 2)),
        df_(prior.df),
        scale_(prior.scale),
        factor_(p, p),
        root_(p, p) {}

  /// Draws V given the cross-products (lower triangle) of `count` vectors from N(0, V), then s:
  ///
  ///     V⁻¹ ~ Wishart(count + df + p - 1, (scatter + 2 df diag(s²))⁻¹)
  ///     s[a]² ~ Gamma(shape (df + p) / 2, rate df V⁻¹[a, a] + 1 / scale²)
  void draw(const Square& scatter, double count, Random& random) {
    const Index p = precision.rows();
    factor_ = scatter;
    factor_.diagonal() += 2 * df_ * s_squared;
    factor_or_throw(factor_, p);
    // Bartlett: V⁻¹ = R R', where R = L⁻ᵀ T and T is triangular with chi and Normal entries. The
    // current T is the Cholesky factor of L' V⁻¹ L. The next is held transposed until the product.
    multiply_upper_each(factor_, precision);
    precision.transposeInPlace();
    multiply_upper_each(factor_, precision);
    factor_or_throw(precision, p);
    const Square& current = precision;
    for (Index c = 0; c < p; ++c) {
      for (Index r = 0; r < p; ++r) root_(c, r) = r > c ? next_normal(current(r, c), random) : 0;
      const double df = count + df_ + static_cast<double>(p - 1 - c);
      root_(c, c) = std::sqrt(next_chi_squared(current(c, c) * current(c, c), df, random));
    }
    solve_upper_each(factor_, root_);
    factor_ = root_.transpose();
    precision.setZero();
    add_outer_products(precision, factor_);
    precision.template triangularView<Eigen::StrictlyUpper>() = precision.transpose();
    for (Index j = 0; j < p; ++j) {
      s_squared[j] = random.gamma((df_ + static_cast<double>(p)) / 2) /
                     (df_ * precision(j, j) + 1 / (scale_ * scale_));
    }
  }

  /// Sets `covariance` to V.
  void invert(Square& covariance) {
    factor_ = precision;
    factor_or_throw(factor_, factor_.rows());
    invert_from_factor(factor_, covariance, factor_.rows());
  }

  /// The prior's log density along a `move`.
  [[nodiscard]] Quadratic along_move(int a, int c) const {
    if (a != c) {
      return {2 * df_ * s_squared[c] * precision(a, c), 2 * df_ * s_squared[c] * precision(a, a)};
    }
    const double curvature = 2 * s_squared[a] / (scale_ * scale_);
    return {-curvature, curvature};
  }

  /// Follows the map that adds δ times entry c to entry a of every vector. If a is c, s goes too.
  void move(int a, int c, double delta) {
    const double undo = a == c ? -delta / (1 + delta) : -delta;
    precision.row(c) += undo * precision.row(a);
    precision.col(c) += undo * precision.col(a);
    if (a == c) s_squared[a] *= (1 + delta) * (1 + delta);
  }

  Square precision;  ///< V⁻¹
  Eigen::Matrix<double, P, 1> s_squared;

 private:
  double df_;
  double scale_;
  Square factor_;
  Square root_;
};

}  // namespace crtcea::detail
