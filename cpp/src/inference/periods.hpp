// What a design with periods adds to each arm's imputation model.
#pragma once

#include <array>
#include <vector>

#include "inference/layout.hpp"

namespace crtcea::detail {

/// Each has a number from 0 up for every row of the trial.
struct Timetable {
  Labels arm;
  Labels cluster;
  Labels period;
  /// For how many periods the row's cluster has had its arm, from 1.
  Labels since;
  /// Whose row it is, through the whole trial. It is empty unless people were followed.
  Labels person;

  /// For each row, whether its cluster was in another arm in an earlier period.
  [[nodiscard]] std::vector<bool> crossed() const;
};

/// `Timetable::since`, where a cluster has one arm in each period. A gap before its change of arm
/// counts as the start of its time in the new one.
Labels time_in_arm(const Labels& arm, const Labels& cluster, const Labels& period);

struct PeriodAuxiliaries {
  /// Those that the arm has. Each but the first gets an indicator.
  std::vector<int> periods;
  /// Whether the time since crossing says more than they do.
  bool since = false;
  /// For cost and for effect, on every row of the trial: the person's mean rank under the other
  /// arms, or NaN. It is empty if too few people differ in that.
  std::array<std::vector<double>, 2> elsewhere;
};

/// For the arm that has these `rows`. `observed` is every row's cost and effect, or NaN.
PeriodAuxiliaries period_auxiliaries(const Timetable& table, const std::vector<int>& rows,
                                     const std::array<Column, 2>& observed);

}  // namespace crtcea::detail
