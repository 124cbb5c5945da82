#pragma once

#include <vector>

#include "imputation/intercept_conditionals.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// The random intercepts b, and what the data say of moving them. Each loop takes a pack of
/// clusters at a time. The symbols are those of `ClusterResiduals` and `InterceptConditionals`.
template <int P>
class RandomIntercepts {
 public:
  using Square = Eigen::Matrix<double, P, P>;
  using States = std::vector<PatternState<P>>;

  explicit RandomIntercepts(const PatternSums& data)
      : data_(&data), size_(data), b_(size_.clusters(), size_.p()), along_(size_.clusters(), 2) {}

  /// Response a's intercept in cluster i.
  double operator()(int i, int a) const { return b_(i, a); }
  double& operator()(int i, int a) { return b_(i, a); }

  /// Draws every b, and sets the lower triangle of `scatter` to the sum of b b'.
  void draw(InterceptConditionals<P>& conditionals, ClusterResiduals<P>& residuals, Random& random,
            Square& scatter) {
    // The rows that pad the last pack have no data and no noise, so their b stays 0.
    for (int i = 0; i < size_.clusters(); ++i) {
      const PackRow<double> b = b_.pack<double>(i);
      for (int a = 0; a < size_.p(); ++a) b.set(a, random.normal());
    }
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        conditionals.solve(i, residuals.template h<T>(i), b_.pack<T>(i));
      }
      for (int a = 0; a < size_.p(); ++a) {
        for (int c = 0; c <= a; ++c) {
          scatter(a, c) = over_clusters<T>(
              [&](int i) CRTCEA_INLINE { return b_.pack<T>(i)[a] * b_.pack<T>(i)[c]; });
        }
      }
    });
  }

  /// Sets column j of `sums` to the sum over clusters of x b, for the j-th of these predictors,
  /// pattern after pattern.
  void sum_with(const std::vector<int>& predictors, MatrixXd& sums) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int j = 0; j < std::ssize(predictors); ++j) {
        for (int g = 0; g < size_.patterns(); ++g) {
          for (const int c : data_->patterns[g].observed_responses()) {
            sums(g * size_.p() + c, j) = over_clusters<T>([&](int i) CRTCEA_INLINE {
              return data_->template of_clusters<T>(i, g).x[predictors[j]] * b_.pack<T>(i)[c];
            });
          }
        }
      }
    });
  }

  /// Makes ready for `along_move` with this a. Any move of another response undoes it.
  void start_moves(int a, InterceptConditionals<P>& conditionals, ClusterResiduals<P>& residuals) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        const PackTriangle<T> own = conditionals.template information<T>(i);
        T score = residuals.template h<T>(i)[a];
        for (int c = 0; c < size_.p(); ++c) {
          score -= own(std::max(a, c), std::min(a, c)) * b_.pack<T>(i)[c];
        }
        along_.pack<T>(i).set(kScore, score);
        along_.pack<T>(i).set(kCurvature, own(a, a));
      }
    });
  }

  /// The log-likelihood along the move that adds δ b[c] to b[a] in every cluster.
  [[nodiscard]] Quadratic along_move(int c) {
    return vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      T score{};
      T curvature{};
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        const T source = b_.pack<T>(i)[c];
        score += source * along_.pack<T>(i)[kScore];
        curvature += source * source * along_.pack<T>(i)[kCurvature];
      }
      return Quadratic{sum_lanes(score), sum_lanes(curvature)};
    });
  }

  void move(int a, int c, double delta) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        const T change = delta * b_.pack<T>(i)[c];
        b_.pack<T>(i).add(a, change);
        along_.pack<T>(i).add(kScore, -change * along_.pack<T>(i)[kCurvature]);
      }
    });
  }

  /// Sets each pattern's S, as `PatternState::intercept_terms` holds it.
  void sum_for_patterns(ClusterResiduals<P>& residuals, States& states) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int g = 0; g < size_.patterns(); ++g) {
        const auto observed = data_->patterns[g].observed_responses();
        for (int column = 0; column < std::ssize(observed); ++column) {
          for (int row = column; row < std::ssize(observed); ++row) {
            const int a = observed[row];
            const int c = observed[column];
            states[g].intercept_terms(row, column) = over_clusters<T>([&](int i) CRTCEA_INLINE {
              const PackRow<T> b = b_.pack<T>(i);
              const PackRow<T> r = residuals.template r<T>(i, g);
              return b[a] * (count<T>(i, g) * b[c] - r[c]) - r[a] * b[c];
            });
          }
        }
      }
    });
  }

 private:
  /// Columns of `along_`: the slope of a cluster's log-likelihood in b[a], which is (h - J b)[a],
  /// and its curvature, J[a, a].
  enum Column : std::uint8_t { kScore, kCurvature };

  template <class T>
  [[nodiscard]] CRTCEA_INLINE T count(int first, int g) const {
    return data_->template of_clusters<T>(first, g).count();
  }

  /// The sum of what `term` gives for each pack, by its first cluster.
  template <class T, class Term>
  [[nodiscard]] CRTCEA_INLINE double over_clusters(const Term& term) const {
    T sum{};
    for (int first = 0; first < size_.clusters(); first += kLanes<T>) sum += term(first);
    return sum_lanes(sum);
  }

  const PatternSums* data_;
  Dimensions<P> size_;
  // These have a row for each cluster.
  LaneTable b_;
  LaneTable along_;
};

}  // namespace crtcea::detail
