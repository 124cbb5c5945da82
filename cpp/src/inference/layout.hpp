// Where people are, in a trial whose arms share sites or clusters.
#pragma once

#include <cstdint>
#include <vector>

#include "inference/completed.hpp"

namespace crtcea::detail {

using Labels = std::vector<std::int32_t>;

/// Each has a number from 0 up for every person, arm after arm. One of the last two is empty.
struct SharedLayout {
  Labels cell;     ///< The mean to which they belong, which is usually their arm's.
  Labels cluster;  ///< Numbered through the whole trial.
  Labels site;
  Labels period;

  /// Throws `InputError` unless it fits the people of `data`.
  void check(const Completed& data) const;
};

/// The groups keep their numbers, so some may be empty.
Grouping grouping_of(const Labels& labels);

/// A number for each pair, from 0 in order of first appearance. `outer` may be empty.
Labels numbered_within(Clusters outer, Clusters inner);

/// Everybody's cost (outcome 0) or effect (outcome 1), arm after arm.
Eigen::ArrayXd all_totals(const Completed& data, const std::vector<CompletedArm>& arms,
                          int outcome);

}  // namespace crtcea::detail
