#pragma once

#include <algorithm>
#include <vector>

#include "imputation/chain.hpp"
#include "imputation/pattern_state.hpp"

namespace crtcea::detail {

/// Draws E'E, the cross-products of the residuals e = y - B'x - b with their missing parts filled
/// in, from each pattern's sums.
///
/// Any rows with the observed residuals' cross-products can stand in for the real ones, and a root
/// of those cross-products has at most p. These pseudo-rows are completed as real rows would be.
/// The pattern's other rows have nothing observed left, so their missing parts sum to a Wishart
/// matrix, whose Bartlett factor has at most p rows too.
template <int P>
class ResidualScatter {
 public:
  using Square = Eigen::Matrix<double, P, P>;
  using Coefficients = Eigen::Matrix<double, Eigen::Dynamic, P>;

  explicit ResidualScatter(const PatternSums& data)
      : data_(&data),
        size_(data),
        scatter_(size_.person_p(), size_.person_p()),
        observed_scatter_(size_.p(), size_.p()),
        pseudo_rows_(size_.p(), size_.p()),
        completed_(size_.person_p(), size_.person_p()),
        x_residual_(size_.k()) {
    for (const Pattern& pattern : data.patterns) {
      if (!pattern.cluster_level) people_ += pattern.count();
    }
  }

  /// N, the number of people with a response observed.
  [[nodiscard]] double people() const { return people_; }

  /// The lower triangle of E'E + N kNugget I, over the person-level responses.
  const Square& draw(const Coefficients& coefficients, const std::vector<PatternState<P>>& states,
                     Random& random) {
    scatter_.setZero();
    scatter_.diagonal().setConstant(kNugget * people_);
    for (int g = 0; g < size_.patterns(); ++g) {
      const Pattern& pattern = data_->patterns[g];
      if (pattern.cluster_level) continue;
      cross_observed(pattern, states[g], coefficients);
      if (pattern.observed == size_.person_p()) {
        scatter_.template triangularView<Eigen::Lower>() +=
            observed_scatter_.topLeftCorner(pattern.observed, pattern.observed);
      } else {
        add_completed(pattern, states[g].factor, random);
      }
    }
    return scatter_;
  }

 private:
  /// A residual mean square below this is rounding, and starts no pseudo-row.
  static constexpr double kNoResidual = 1e-11;

  /// Sets `observed_scatter_` to the observed block, in the pattern's order, of
  ///
  ///     Y'Y + S - (X'Y)' B - B' X'(Y - X B).
  void cross_observed(const Pattern& pattern, const PatternState<P>& state,
                      const Coefficients& coefficients) {
    const int k = size_.k();
    for (int column = 0; column < pattern.observed; ++column) {
      const int c = pattern.order[column];
      for (int j = 0; j < k; ++j) {
        double sum = pattern.xy(j, c);
        for (int i = 0; i < k; ++i) sum -= pattern.xx(i, j) * coefficients(i, c);
        x_residual_[j] = sum;
      }
      for (int row = column; row < pattern.observed; ++row) {
        const int a = pattern.order[row];
        double sum = pattern.yy(a, c) + state.intercept_terms(row, column);
        for (int j = 0; j < k; ++j) {
          sum -= pattern.xy(j, a) * coefficients(j, c) + coefficients(j, a) * x_residual_[j];
        }
        observed_scatter_(row, column) = sum;
      }
    }
  }

  /// Adds e e' for each pseudo-row e = F z. In a row of the root, the observed residuals fix the
  /// leading entries of z, and the rest are standard Normal. In a row of the Bartlett factor, z is
  /// zeros, then a chi variate, then standard Normals.
  void add_completed(const Pattern& pattern, const Square& factor, Random& random) {
    const int p = size_.person_p();
    const int observed = pattern.observed;
    const auto rank = static_cast<int>(semidefinite_root(
        observed_scatter_, observed, pattern.count(), kNoResidual * pattern.count(), pseudo_rows_));
    const int rows = std::min(pattern.count(), rank + p - observed);
    solve_lower_each(factor, pseudo_rows_.topLeftCorner(rank, observed));
    for (int row = 0; row < rank; ++row) {
      for (int c = observed; c < p; ++c) pseudo_rows_(row, c) = random.normal();
    }
    for (int row = rank; row < rows; ++row) {
      const int lead = observed + row - rank;
      for (int c = 0; c < p; ++c) pseudo_rows_(row, c) = c > lead ? random.normal() : 0;
      pseudo_rows_(row, lead) = std::sqrt(random.chi_squared(pattern.count() - row));
    }
    multiply_lower_each(factor, pseudo_rows_.topLeftCorner(rows, p));
    for (int row = 0; row < rows; ++row) {
      for (int c = 0; c < p; ++c) completed_(pattern.order[c], row) = pseudo_rows_(row, c);
    }
    add_outer_products(scatter_, completed_.leftCols(rows));
  }

  const PatternSums* data_;
  Dimensions<P> size_;
  double people_ = 0;
  Square scatter_;
  Square observed_scatter_;
  Square pseudo_rows_;
  Square completed_;     ///< A column for each pseudo-row, in the responses' own order.
  VectorXd x_residual_;  ///< One column of X'(Y - X B).
};

}  // namespace crtcea::detail
