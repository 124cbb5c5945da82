#pragma once

#include "imputation/pattern_state.hpp"

namespace crtcea::detail {

/// Each cluster's sum r of y - B'x in each pattern, and h, the sum of W r over the patterns.
template <int P>
class ClusterResiduals {
 public:
  explicit ClusterResiduals(const PatternSums& data)
      : data_(&data),
        size_(data),
        transposed_(MatrixXd::Zero(data.p, data.k + kMaxLanes)),
        r_(size_.clusters(), size_.patterns() * size_.p()),
        h_(size_.clusters(), size_.p()) {}

  /// `coefficients` are the first rows of B, and any others count as 0.
  template <class Rows>
  void update(const Rows& coefficients, const PatternWeights& weights) {
    constexpr int kSide = Dimensions<P>::kAtOnce;
    const auto k = static_cast<int>(coefficients.rows());
    transposed_.leftCols(k) = coefficients.transpose();
    const SharedMatrix slopes{transposed_.data(), size_.p(), k, size_.p()};
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        for (int g = 0; g < size_.patterns(); ++g) {
          const ClusterSums<T> sums = data_->template of_clusters<T>(i, g);
          multiply<kSide>(slopes, sums.x, [&](int c, const T& predicted) CRTCEA_INLINE {
            r<T>(i, g).set(c, sums.y[c] - predicted);
          });
        }
        multiply<kSide>(weights.side_by_side(), r<T>(i, 0),
                        [&](int a, const T& sum) CRTCEA_INLINE { h<T>(i).set(a, sum); });
      }
    });
  }

  // For the pack of clusters from `first` on. r means nothing for a missing response.
  template <class T>
  CRTCEA_INLINE PackRow<T> r(int first, int g) {
    return r_.pack<T>(first).from(g * size_.p());
  }
  template <class T>
  CRTCEA_INLINE PackRow<T> h(int first) {
    return h_.pack<T>(first);
  }
  /// Entry a of one cluster's h.
  [[nodiscard]] double h_entry(int i, int a) const { return h_(i, a); }

 private:
  const PatternSums* data_;
  Dimensions<P> size_;
  MatrixXd transposed_;  ///< B', with zeros beyond it for `multiply`.
  LaneTable r_;
  LaneTable h_;
};

}  // namespace crtcea::detail
