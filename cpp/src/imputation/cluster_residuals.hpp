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

  /// Sets r for this B.
  void subtract(const Eigen::Matrix<double, Eigen::Dynamic, P>& coefficients) {
    transposed_.leftCols(size_.k()) = coefficients.transpose();
    const SharedMatrix slopes{transposed_.data(), size_.p(), size_.k(), size_.p()};
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        for (int g = 0; g < size_.patterns(); ++g) {
          const ClusterSums<T> sums = data_->template of_clusters<T>(i, g);
          const PackRow<T> own = r<T>(i, g);
          multiply<kSide>(slopes, sums.x, [&](int c, const T& predicted) CRTCEA_INLINE {
            own.set(c, sums.y[c] - predicted);
          });
        }
      }
    });
  }

  /// Sets h from r.
  void weigh(const PatternWeights& weights) {
    const SharedMatrix all{weights.side_by_side().first, size_.p(), size_.patterns() * size_.p(),
                           size_.p()};
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        const PackRow<T> own = h<T>(i);
        multiply<kSide>(all, r<T>(i, 0),
                        [&](int a, const T& sum) CRTCEA_INLINE { own.set(a, sum); });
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
  static constexpr int kSide = Dimensions<P>::kAtOnce;

  const PatternSums* data_;
  Dimensions<P> size_;
  MatrixXd transposed_;  ///< B', with zeros beyond it for `multiply`.
  LaneTable r_;
  LaneTable h_;
};

}  // namespace crtcea::detail
