#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "numeric/lane_table.hpp"
#include "numeric/linear_algebra.hpp"

namespace crtcea::detail {

/// The two responses that stand for a cost with zeros. The amount is observed only where the
/// indicator of a positive cost has the value `positive`. Its slope on the indicator is then not
/// identified, and no imputation depends on it.
struct Hurdle {
  int amount;
  int indicator;
  double positive;  ///< 1, on the indicator's standardised scale.
};

/// A level of subclusters, which has random intercepts of its own.
struct ModelLevel {
  std::vector<std::int32_t> of_row;
  int units = 0;
};

/// The rows of Y = X B + b + e, standardised. X starts with the intercept; NaN in Y is missing.
///
/// Cluster-level responses are the last columns of Y. They are missing for people, and observed in
/// one further row a cluster, where all else is missing. That row may be in any of the cluster's
/// subclusters, since they have no intercepts for those responses.
struct ModelRows {
  MatrixXd x;
  MatrixXd y;
  std::vector<std::int32_t> cluster;
  int clusters = 0;
  int person_responses = 0;
  std::vector<Hurdle> hurdles;
  std::vector<ModelLevel> subclusters;  ///< From the larger units to the smaller.
};

/// The rows that have the same responses observed.
struct Pattern {
  std::vector<int> rows;
  /// The responses, observed ones first. For people it covers the person-level responses.
  std::vector<int> order;
  int observed = 0;
  bool cluster_level = false;
  int k = 0;       ///< Columns of X.
  MatrixXd cross;  ///< Of [X, Y], with 0 for a missing value.

  [[nodiscard]] int count() const { return static_cast<int>(rows.size()); }
  [[nodiscard]] std::span<const int> observed_responses() const {
    return std::span(order).first(observed);
  }
  // Entries of X'X, X'Y and Y'Y.
  [[nodiscard]] double xx(int i, int j) const { return cross(i, j); }
  [[nodiscard]] double xy(int j, int a) const { return cross(j, k + a); }
  [[nodiscard]] double yy(int a, int c) const { return cross(k + a, k + c); }
};

/// The sums over one pattern's rows, for a pack of clusters.
template <class T>
struct ClusterSums {
  PackRow<T, const double> x;  ///< k
  PackRow<T, const double> y;  ///< p, with 0 for a missing response.

  /// n, which is the sum of the intercept.
  [[nodiscard]] CRTCEA_INLINE T count() const { return x[0]; }
};

/// The subclusters of one level that have an observed response.
struct SampledLevel {
  std::vector<int> units;    ///< In rising order.
  std::vector<int> parents;  ///< For each, its parent's place among those of the level above.
};

/// All that a sampler reads. Rows and clusters with no observed response stay out of it.
///
/// The sums are those of the smallest units. With subclusters, whatever reads a cluster's sums and
/// its b therefore reads a smallest unit's, and the total of its intercepts at all levels.
struct PatternSums {
  explicit PatternSums(const ModelRows& data);

  /// The rows of `sums`.
  [[nodiscard]] int smallest_units() const {
    return static_cast<int>((subclusters.empty() ? clusters : subclusters.back().units).size());
  }
  /// Where pattern g's columns of `sums` start: k sums of X, the first a count, then p sums of Y.
  [[nodiscard]] int first_column(int g) const { return g * (k + p); }
  /// Pattern g's sums in the pack of clusters from `first` on.
  template <class T>
  [[nodiscard]] CRTCEA_INLINE ClusterSums<T> of_clusters(int first, int g) const {
    const auto x = sums.pack<T>(first).from(first_column(g));
    return {x, x.from(k)};
  }

  int k;
  int p;
  int person_responses;
  std::vector<Hurdle> hurdles;
  std::vector<Pattern> patterns;
  Pattern unobserved;
  std::vector<int> clusters;  ///< Those that have an observed response, in rising order.
  std::vector<SampledLevel> subclusters;
  LaneTable sums;
};

}  // namespace crtcea::detail
