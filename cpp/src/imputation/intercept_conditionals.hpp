#pragma once

#include <algorithm>
#include <vector>

#include "imputation/cluster_residuals.hpp"
#include "numeric/pack_matrix.hpp"

namespace crtcea::detail {

/// The full conditional of each cluster's random intercepts b, for any B. Each loop takes a pack of
/// clusters at a time.
///
/// A cluster has n rows in a pattern, in which the marginal predictors sum to x. With h as in
/// `ClusterResiduals`, and sums over the patterns,
///
///     J = sum(n W)          p × p
///     Q = Ψ⁻¹ + J = L L'    p × p
///     M = sum(W ⊗ x')       p × the marginal coefficients
///
/// and the cluster's full conditional is b ~ N(Q⁻¹ h, Q⁻¹).
template <int P>
class InterceptConditionals {
 public:
  using Square = Eigen::Matrix<double, P, P>;

  InterceptConditionals(const PatternSums& data, const std::vector<int>& marginal)
      : size_(data),
        predictors_(static_cast<int>(marginal.size())),
        columns_(coefficients() + kWideTile),
        batch_(kMaxLanes * std::max(1, kBatchEntries / (size_.p() * columns_))),
        x_(size_.clusters(), predictors_ * size_.patterns()),
        information_(size_.clusters(), triangle_size(size_.p())),
        l_(size_.clusters(), triangle_size(size_.p())),
        mh_(std::min(batch_, size_.clusters()), size_.p() * columns_),
        pairs_(1, triangle_size(size_.p())),
        whitened_(1, size_.p()) {
    for (int i = 0; i < size_.clusters(); ++i) {
      for (int j = 0; j < predictors_; ++j) {
        for (int g = 0; g < size_.patterns(); ++g) {
          x_(i, j * size_.patterns() + g) = data.sums(i, data.first_column(g) + marginal[j]);
        }
      }
    }
  }

  /// What integrating b out does to the full conditional of the marginal coefficients, which must
  /// be 0 in the `residuals`. It takes each cluster's M' Q⁻¹ M from the lower triangle of
  /// `precision`, and its M' Q⁻¹ h from `linear`.
  void integrate_out(const PatternWeights& weights, const Square& between_precision,
                     ClusterResiduals<P>& residuals, MatrixXd& precision, VectorXd& linear) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int first = 0; first < size_.clusters(); first += batch_) {
        const int end = std::min(first + batch_, size_.clusters());
        for (int i = first; i < end; i += kLanes<T>) {
          sum_over_patterns<T>(i, weights, residuals.template h<T>(i), mh<T>(i - first));
          whiten<T>(i, between_precision, mh<T>(i - first));
        }
        subtract_cross_products<T>(end - first, precision, linear);
      }
    });
  }

  // These two are for the pack of clusters from `first` on, and for the Σ and Ψ of the last
  // `integrate_out`.

  /// b = L⁻ᵀ (z + L⁻¹ h), for the standard Normal z that b holds on entry.
  template <class T>
  CRTCEA_INLINE void solve(int first, PackRow<T> h, PackRow<T> b) {
    const PackRow<T> term = whitened_.pack<T>();
    for (int a = 0; a < size_.p(); ++a) term.set(a, h[a]);
    const PackCholesky<T> l = factor<T>(first);
    l.template solve_lower<1>(PackMatrix<T>(term, 1), 1);
    for (int a = 0; a < size_.p(); ++a) b.add(a, term[a]);
    l.solve_upper(b);
  }

  /// J, which is what the cluster's own people say of b.
  template <class T>
  CRTCEA_INLINE PackTriangle<T> information(int first) {
    return PackTriangle<T>(information_.pack<T>(first));
  }

 private:
  /// The entries of [M, h] in a batch of packs, which then stays in a fast cache.
  static constexpr int kBatchEntries = 512;
  /// The side of a `PackTile`. The wide one needs the 32 registers that come with the widest packs,
  /// and more than two responses to fill it.
  static constexpr int kWideTile = 5;
  template <class T>
  static constexpr int kSide = P != 2 && kLanes<T> == kMaxLanes ? kWideTile : 3;

  [[nodiscard]] int coefficients() const { return size_.p() * predictors_; }
  template <class T>
  CRTCEA_INLINE PackCholesky<T> factor(int first) {
    return {l_.pack<T>(first), size_.p()};
  }
  /// [M, h], and L⁻¹ [M, h] after `whiten`, by its place in the batch.
  template <class T>
  CRTCEA_INLINE PackMatrix<T> mh(int place) {
    return {mh_.pack<T>(place), columns_};
  }

  /// Sets [M, h]. W is symmetric, so each entry is summed once and stands in two places.
  template <class T>
  CRTCEA_INLINE void sum_over_patterns(int first, const PatternWeights& weights, PackRow<T> h,
                                       PackMatrix<T> m) {
    const PackRow<T> pairs = pairs_.pack<T>();
    SharedMatrix triangles = weights.by_pattern();
    triangles.rows = triangles.stride = triangle_size(size_.p());  // A constant, if P is.
    for (int j = 0; j < predictors_; ++j) {
      multiply<Dimensions<P>::kPairsAtOnce>(triangles, x_.pack<T>(first).from(j * size_.patterns()),
                                            [&](int pair, const T& sum)
                                                CRTCEA_INLINE { pairs.set(pair, sum); });
      for (int a = 0; a < size_.p(); ++a) {
        for (int c = 0; c <= a; ++c) {
          const T sum = pairs[triangle_place(a, c)];
          m.set(a, c * predictors_ + j, sum);
          m.set(c, a * predictors_ + j, sum);
        }
      }
    }
    for (int a = 0; a < size_.p(); ++a) m.set(a, coefficients(), h[a]);
  }

  /// Sets J and L, and multiplies M and h by L⁻¹.
  template <class T>
  CRTCEA_INLINE void whiten(int first, const Square& between_precision, PackMatrix<T> m) {
    const PackTriangle<T> own = information<T>(first);
    for (int a = 0; a < size_.p(); ++a) {
      // The intercept's sum is n, so M's columns for the intercept hold J.
      for (int c = 0; c <= a; ++c) own.set(a, c, m(a, c * predictors_));
    }
    const PackCholesky<T> l = factor<T>(first);
    l.compute([&](int a, int c) CRTCEA_INLINE { return between_precision(a, c) + own(a, c); });
    l.template solve_lower<kSide<T>>(m, coefficients() + 1);
  }

  /// M' Q⁻¹ M and M' Q⁻¹ h are the cross-products of L⁻¹ [M, h]. This takes them from `precision`
  /// and `linear`, for a batch of so many clusters.
  template <class T>
  CRTCEA_INLINE void subtract_cross_products(int count, MatrixXd& precision, VectorXd& linear) {
    const int last = coefficients();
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

  Dimensions<P> size_;
  int predictors_;  ///< The marginal ones.
  int columns_;     ///< Of [M, h], with zeros to fill the last tile.
  int batch_;       ///< Clusters.
  // These three have a row for each cluster.
  LaneTable x_;  ///< Predictor after predictor, with a column for each pattern.
  LaneTable information_;
  LaneTable l_;
  LaneTable mh_;        ///< A row for each cluster of a batch.
  LaneTable pairs_;     ///< Scratch space for `sum_over_patterns`.
  LaneTable whitened_;  ///< Scratch space for `solve`.
};

}  // namespace crtcea::detail
