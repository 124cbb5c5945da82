// What the parts of the Gibbs sampler share. The symbols are those of docs/sampler.md.
#pragma once

#include "imputation/pattern_sums.hpp"

namespace crtcea::detail {

/// The sizes of Y = X B + b + e. P is 2, for two person-level responses, whose loops then unroll,
/// or Eigen::Dynamic.
template <int P>
class Dimensions {
 public:
  explicit Dimensions(const PatternSums& data)
      : p_(data.p),
        person_p_(data.person_responses),
        k_(data.k),
        clusters_(static_cast<int>(data.clusters.size())),
        patterns_(static_cast<int>(data.patterns.size())) {}

  /// Responses.
  [[nodiscard]] int p() const { return P == Eigen::Dynamic ? p_ : P; }
  /// Person-level responses, which come first.
  [[nodiscard]] int person_p() const { return P == Eigen::Dynamic ? person_p_ : P; }
  /// Predictors, of which the first is the intercept.
  [[nodiscard]] int k() const { return k_; }
  [[nodiscard]] int coefficients() const { return p() * k_; }
  [[nodiscard]] int clusters() const { return clusters_; }
  [[nodiscard]] int patterns() const { return patterns_; }
  /// The place in vec B of predictor j's coefficient for response a.
  [[nodiscard]] int vec(int j, int a) const { return a * k_ + j; }

 private:
  int p_;
  int person_p_;
  int k_;
  int clusters_;
  int patterns_;
};

/// A log density along a move of size δ, which is score·δ - curvature·δ²/2.
struct Quadratic {
  double score;
  double curvature;
};

/// The p × p matrices that the sampler keeps for one pattern.
template <int P>
struct PatternState {
  using Square = Eigen::Matrix<double, P, P>;

  Square weights;  ///< W: the inverse of Σ's observed block, padded with zeros.
  Square factor;   ///< F: the Cholesky factor of Σ, in the pattern's order.
  /// S: the sum over clusters of n b b' - b r' - r b', where r is a cluster's sum of y - B'x. This
  /// is the lower triangle of its observed block, in the pattern's order.
  Square intercept_terms;
};

}  // namespace crtcea::detail
