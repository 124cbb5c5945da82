#pragma once

#include <algorithm>
#include <vector>

#include "imputation/pattern_state.hpp"
#include "numeric/pack_matrix.hpp"

namespace crtcea::detail {

/// The full conditional of each cluster's random intercepts b, for any B. Each loop takes a pack of
/// clusters at a time.
///
/// A cluster has n rows in a pattern, in which the predictors sum to x and the responses to y. With
/// sums over the patterns,
///
///     Q = Ψ⁻¹ + sum(n W) = L L'    p × p
///     M = sum(W ⊗ x')              p × pk
///     h = sum(W y)                 p
///
/// and the cluster's full conditional is b ~ N(Q⁻¹ (h - M vec B), Q⁻¹).
template <int P>
class InterceptConditionals {
 public:
  using Square = Eigen::Matrix<double, P, P>;
  using States = std::vector<PatternState<P>>;

  explicit InterceptConditionals(const PatternSums& data)
      : data_(&data),
        size_(data),
        columns_(size_.coefficients() + kWideTile),
        batch_(kMaxLanes * std::max(1, kBatchEntries / (size_.p() * columns_))),
        l_(size_.clusters(), triangle_size(size_.p())),
        mh_(std::min(batch_, size_.clusters()), size_.p() * columns_),
        data_term_(1, size_.p()) {}

  /// What integrating b out does to the full conditional of vec B. With sums over the clusters, it
  /// sets the lower triangle of `precision` to -sum(M' Q⁻¹ M), and `linear` to -sum(M' Q⁻¹ h).
  void integrate_out(const States& states, const Square& between_precision, MatrixXd& precision,
                     VectorXd& linear) {
    precision.setZero();
    linear.setZero();
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int first = 0; first < size_.clusters(); first += batch_) {
        const int end = std::min(first + batch_, size_.clusters());
        for (int i = first; i < end; i += kLanes<T>) {
          sum_over_patterns<T>(i, states, mh<T>(i - first));
          whiten<T>(factor<T>(i), between_precision, mh<T>(i - first));
        }
        subtract_cross_products<T>(end - first, precision, linear);
      }
    });
  }

  /// b = L⁻ᵀ (z + L⁻¹ (h - M vec B)) in the pack of clusters from `first` on, for the standard
  /// Normal z that b holds on entry, and the Σ and Ψ of the last `integrate_out`. `residuals(g)`
  /// gives pattern g's sums r of y - B'x, since h - M vec B is the sum of W r.
  template <class T, class Residuals>
  CRTCEA_INLINE void solve(int first, const States& states, const Residuals& residuals,
                           PackRow<T> b) {
    const PackRow<T> term = data_term_.pack<T>();
    for (int a = 0; a < size_.p(); ++a) term.set(a, weighted_sum<T>(a, states, residuals));
    const PackCholesky<T> l = factor<T>(first);
    l.template solve_lower<1>(PackMatrix<T>(term, 1), 1);
    for (int a = 0; a < size_.p(); ++a) b.add(a, term[a]);
    l.solve_upper(b);
  }

 private:
  /// The entries of [M, h] in a batch of packs, which then stays in a fast cache.
  static constexpr int kBatchEntries = 512;
  /// The side of a `PackTile`. The wide one needs the 32 registers that come with the widest packs,
  /// and more than two responses to fill it.
  static constexpr int kWideTile = 5;
  template <class T>
  static constexpr int kSide = P == Eigen::Dynamic && kLanes<T> == kMaxLanes ? kWideTile : 3;

  template <class T>
  CRTCEA_INLINE PackCholesky<T> factor(int first) {
    return {l_.pack<T>(first), size_.p()};
  }
  /// [M, h], and L⁻¹ [M, h] after `whiten`, by its place in the batch.
  template <class T>
  CRTCEA_INLINE PackMatrix<T> mh(int place) {
    return {mh_.pack<T>(place), columns_};
  }

  /// Entry a of the sum of W v, where `of_pattern(g)` gives v.
  template <class T, class OfPattern>
  [[nodiscard]] CRTCEA_INLINE T weighted_sum(int a, const States& states,
                                             const OfPattern& of_pattern) const {
    T sum{};
    for (int g = 0; g < size_.patterns(); ++g) {
      const Square& weights = states[g].weights;
      if (weights(a, a) == 0) continue;
      T part{};
      for (int c = 0; c < size_.p(); ++c) part += weights(c, a) * of_pattern(g)[c];
      sum += part;
    }
    return sum;
  }

  /// M = sum(W ⊗ x') and h = sum(W y).
  template <class T>
  CRTCEA_INLINE void sum_over_patterns(int first, const States& states, PackMatrix<T> m) const {
    const Dimensions<P> size = size_;
    const auto sums = [&](int g) CRTCEA_INLINE { return data_->template of_clusters<T>(first, g); };
    for (int a = 0; a < size.p(); ++a) {
      const PackRow<T> row = m.row(a);
      row.set_zero(size.vec(0, a + 1));
      for (int g = 0; g < size.patterns(); ++g) {
        const double* weights = states[g].weights.col(a).data();
        if (weights[a] == 0) continue;
        for (int j = 0; j < size.k(); ++j) {
          const T x = sums(g).x[j];
          for (int c = 0; c <= a; ++c) row.add(size.vec(j, c), weights[c] * x);
        }
      }
      for (int c = 0; c < a; ++c) {  // W is symmetric.
        for (int j = 0; j < size.k(); ++j) m.set(c, size.vec(j, a), row[size.vec(j, c)]);
      }
      row.set(size.coefficients(),
              weighted_sum<T>(a, states, [&](int g) CRTCEA_INLINE { return sums(g).y; }));
    }
  }

  /// Factors Q, and multiplies M and h by L⁻¹.
  template <class T>
  CRTCEA_INLINE void whiten(PackCholesky<T> l, const Square& between_precision,
                            PackMatrix<T> m) const {
    // The intercept's sum is n, so M's columns for the intercept hold sum(n W).
    l.compute([&](int a, int c)
                  CRTCEA_INLINE { return between_precision(a, c) + m(a, size_.vec(0, c)); });
    l.template solve_lower<kSide<T>>(m, size_.coefficients() + 1);
  }

  /// M' Q⁻¹ M and M' Q⁻¹ h are the cross-products of L⁻¹ [M, h]. This takes them from `precision`
  /// and `linear`, for a batch of so many clusters.
  template <class T>
  CRTCEA_INLINE void subtract_cross_products(int count, MatrixXd& precision, VectorXd& linear) {
    const int last = size_.coefficients();
    for (int left = 0; left < last; left += kSide<T>) {
      for (int top = left; top <= last; top += kSide<T>) {
        PackTile<T, kSide<T>> tile;
        for (int i = 0; i < count; i += kLanes<T>)
          tile.add_cross_products(mh<T>(i), size_.p(), top, left);
        tile.for_each([&](int down, int across, double sum) CRTCEA_INLINE {
          const int r = top + down;
          const int c = left + across;
          if (c < last && r <= last) (r < last ? precision(r, c) : linear[c]) -= sum;
        });
      }
    }
  }

  const PatternSums* data_;
  Dimensions<P> size_;
  int columns_;          ///< Of [M, h], with zeros to fill the last tile.
  int batch_;            ///< Clusters.
  LaneTable l_;          ///< A row for each cluster.
  LaneTable mh_;         ///< A row for each cluster of a batch.
  LaneTable data_term_;  ///< Scratch space for `solve`.
};

}  // namespace crtcea::detail
