#pragma once

#include <vector>

#include "imputation/intercept_conditionals.hpp"
#include "numeric/random.hpp"

namespace crtcea::detail {

/// The random intercepts b, and what the data say of moving them. Each loop takes a pack of
/// clusters at a time. A cluster has n rows in a pattern, in which the observed y - B'x sum to r.
template <int P>
class RandomIntercepts {
 public:
  using Square = Eigen::Matrix<double, P, P>;
  using States = std::vector<PatternState<P>>;

  explicit RandomIntercepts(const PatternSums& data)
      : data_(&data),
        size_(data),
        b_(size_.clusters(), size_.p()),
        r_(size_.clusters(), size_.patterns() * size_.p()),
        along_(size_.clusters(), 2) {}

  /// Response a's intercept in cluster i.
  double operator()(int i, int a) const { return b_(i, a); }

  /// Draws every b given vec B, and sets the lower triangle of `scatter` to the sum of b b'.
  void draw(InterceptConditionals<P>& conditionals, const States& states, const double* vec_b,
            Random& random, Square& scatter) {
    // The rows that pad the last pack have no data and no noise, so their b stays 0.
    for (int i = 0; i < size_.clusters(); ++i) {
      for (int a = 0; a < size_.p(); ++a) b_(i, a) = random.normal();
    }
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        for (int g = 0; g < size_.patterns(); ++g) set_residuals<T>(i, g, vec_b);
        conditionals.solve(
            i, states, [&](int g) CRTCEA_INLINE { return residuals<T>(i, g); }, b_.pack<T>(i));
      }
      for (int a = 0; a < size_.p(); ++a) {
        for (int c = 0; c <= a; ++c) {
          scatter(a, c) = over_clusters<T>(
              [&](int i) CRTCEA_INLINE { return b_.pack<T>(i)[a] * b_.pack<T>(i)[c]; });
        }
      }
    });
  }

  /// Makes ready for `along_move` with this a. Any move of another response undoes it.
  void start_moves(int a, const States& states) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int i = 0; i < size_.clusters(); i += kLanes<T>) {
        const PackRow<T> b = b_.pack<T>(i);
        T score{};
        T curvature{};
        for (int g = 0; g < size_.patterns(); ++g) {
          const Square& weights = states[g].weights;
          if (weights(a, a) == 0) continue;
          const T n = count<T>(i, g);
          const PackRow<T> r = residuals<T>(i, g);
          T part{};
          for (int c = 0; c < size_.p(); ++c) part += weights(c, a) * (r[c] - n * b[c]);
          score += part;
          curvature += weights(a, a) * n;
        }
        along_.pack<T>(i).set(kScore, score);
        along_.pack<T>(i).set(kCurvature, curvature);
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
  void sum_for_patterns(States& states) {
    vectorised([&]<class T>(std::type_identity<T>) CRTCEA_INLINE {
      for (int g = 0; g < size_.patterns(); ++g) {
        const auto observed = data_->patterns[g].observed_responses();
        for (int column = 0; column < std::ssize(observed); ++column) {
          for (int row = column; row < std::ssize(observed); ++row) {
            const int a = observed[row];
            const int c = observed[column];
            states[g].intercept_terms(row, column) = over_clusters<T>([&](int i) CRTCEA_INLINE {
              const PackRow<T> b = b_.pack<T>(i);
              const PackRow<T> r = residuals<T>(i, g);
              return b[a] * (count<T>(i, g) * b[c] - r[c]) - r[a] * b[c];
            });
          }
        }
      }
    });
  }

 private:
  /// Columns of `along_`: the slope of a cluster's log-likelihood in b[a], which is the sum over
  /// patterns of (W (r - n b))[a], and its curvature, the sum of n W[a, a].
  enum Column : std::uint8_t { kScore, kCurvature };

  template <class T>
  [[nodiscard]] CRTCEA_INLINE T count(int first, int g) const {
    return data_->template of_clusters<T>(first, g).count();
  }
  template <class T>
  CRTCEA_INLINE PackRow<T> residuals(int first, int g) {
    return r_.pack<T>(first).from(g * size_.p());
  }

  template <class T>
  CRTCEA_INLINE void set_residuals(int first, int g, const double* vec_b) {
    const ClusterSums<T> sums = data_->template of_clusters<T>(first, g);
    for (const int c : data_->patterns[g].observed_responses()) {
      T residual = sums.y[c];
      for (int j = 0; j < size_.k(); ++j) residual -= sums.x[j] * vec_b[size_.vec(j, c)];
      residuals<T>(first, g).set(c, residual);
    }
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
  LaneTable r_;  ///< Pattern after pattern, with 0 for a missing response.
  LaneTable along_;
};

}  // namespace crtcea::detail
