// What the parts of the Gibbs sampler share. The symbols are those of docs/sampler.md.
#pragma once

#include "imputation/pattern_sums.hpp"
#include "numeric/pack_matrix.hpp"

namespace crtcea::detail {

/// The sizes of Y = X B + b + e. P is 2, for two person-level responses, whose loops then unroll,
/// or Eigen::Dynamic.
template <int P>
class Dimensions {
 public:
  /// The `Side` of a product that has an entry for each response.
  static constexpr int kAtOnce = P == Eigen::Dynamic ? 4 : P;

  explicit Dimensions(const PatternSums& data)
      : p_(data.p),
        person_p_(data.person_responses),
        k_(data.k),
        clusters_(data.smallest_units()),
        patterns_(static_cast<int>(data.patterns.size())) {}

  /// Responses.
  [[nodiscard]] int p() const { return P == Eigen::Dynamic ? p_ : P; }
  /// Person-level responses, which come first.
  [[nodiscard]] int person_p() const { return P == Eigen::Dynamic ? person_p_ : P; }
  /// Predictors, of which the first is the intercept.
  [[nodiscard]] int k() const { return k_; }
  /// The smallest units, which are subclusters if there are any.
  [[nodiscard]] int clusters() const { return clusters_; }
  [[nodiscard]] int patterns() const { return patterns_; }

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

/// Each pattern's W, which is the inverse of Σ's observed block, padded with zeros. They lie side
/// by side, so that a sum over the patterns is one matrix product.
class PatternWeights {
 public:
  explicit PatternWeights(const PatternSums& data)
      : p_(data.p),
        patterns_(static_cast<int>(data.patterns.size())),
        entries_(VectorXd::Zero((patterns_ + 1) * p_ * p_ + kMaxLanes)) {}

  Eigen::Map<MatrixXd> operator[](int g) { return {&entries_[g * p_ * p_], p_, p_}; }

  /// The p rows of every W. Times a p-vector v for each pattern, it gives the sum of W v.
  [[nodiscard]] SharedMatrix side_by_side() const {
    return {entries_.data(), p_, patterns_ * p_, p_};
  }
  /// So many entries of each W, from the top of column a on, as a column for each pattern.
  [[nodiscard]] SharedMatrix by_pattern(int a, int count) const {
    return {&entries_[a * p_], count, patterns_, p_ * p_};
  }

 private:
  int p_;
  int patterns_;
  VectorXd entries_;  ///< With zeros beyond the last, for `multiply`.
};

/// The other p × p matrices that the sampler keeps for one pattern.
template <int P>
struct PatternState {
  using Square = Eigen::Matrix<double, P, P>;

  Square factor;  ///< F: the Cholesky factor of Σ, in the pattern's order.
  /// S: the sum over clusters of n b b' - b r' - r b', where r is a cluster's sum of y - B'x. This
  /// is the lower triangle of its observed block, in the pattern's order.
  Square intercept_terms;
};

}  // namespace crtcea::detail
