// What the parts of the Gibbs sampler share. The symbols are those of docs/sampler.md.
#pragma once

#include <algorithm>

#include "imputation/pattern_sums.hpp"
#include "numeric/pack_matrix.hpp"

namespace crtcea::detail {

/// The sizes of Y = X B + b + e. P is the number of responses if they are few and all person-level,
/// so that their loops unroll, and otherwise Eigen::Dynamic.
template <int P>
class Dimensions {
 public:
  /// The `Side` of a product that has an entry for each response.
  static constexpr int kAtOnce = P == Eigen::Dynamic ? 4 : P;
  /// Likewise for an entry for each pair of them.
  static constexpr int kPairsAtOnce = P == Eigen::Dynamic ? kMaxLanes : triangle_size(P);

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
        entries_(VectorXd::Zero((patterns_ + 1) * p_ * p_ + kMaxLanes)),
        triangles_(MatrixXd::Zero(triangle_size(p_), patterns_ + kMaxLanes)) {}

  /// Sets the entries (a, c) and (c, a) of pattern g's W.
  void set(int g, int a, int c, double value) {
    entries_[(g * p_ + a) * p_ + c] = entries_[(g * p_ + c) * p_ + a] = value;
    triangles_(triangle_place(std::max(a, c), std::min(a, c)), g) = value;
  }
  Eigen::Map<const MatrixXd> operator[](int g) const { return {&entries_[g * p_ * p_], p_, p_}; }

  /// The p rows of every W. Times a p-vector v for each pattern, it gives the sum of W v.
  [[nodiscard]] SharedMatrix side_by_side() const {
    return {entries_.data(), p_, patterns_ * p_, p_};
  }
  /// The lower triangle of each W, by `triangle_place`, as a column for each pattern.
  [[nodiscard]] SharedMatrix by_pattern() const {
    return {triangles_.data(), triangle_size(p_), patterns_, triangle_size(p_)};
  }
  /// Entry (a, c) of each W, where c is at most a.
  [[nodiscard]] auto across_patterns(int a, int c) const {
    return triangles_.row(triangle_place(a, c)).head(patterns_);
  }

 private:
  int p_;
  int patterns_;
  // Both have zeros beyond the last, for `multiply`.
  VectorXd entries_;
  MatrixXd triangles_;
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
