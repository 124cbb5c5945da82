#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "imputation/follow_up.hpp"

namespace crtcea::detail {

/// A caller's `Variable`, checked and copied.
struct Measure {
  std::string name;
  Role role = Role::auxiliary;
  int category = 0;
  double price = 1;
  int visit = -1;
  int item = 0;  ///< Negative, and its own, if the caller gave none.
  std::optional<Period> period;
  bool subgroup = false;
  Eigen::ArrayXd values;     ///< NaN where missing, and 0 after a known death.
  std::vector<int> missing;  ///< Rows.
  /// What was recorded of a period that censoring cut short, which counts as missing. It is NaN
  /// elsewhere, and empty if there is none.
  Eigen::ArrayXd seen;
  /// 1 for those who said that they used it, and otherwise 0. It may be empty.
  Eigen::ArrayXd users;
  /// `missing` in two parts: the users who gave no amount, and everybody else.
  std::vector<int> users_blanks;
  std::vector<int> unanswered;

  [[nodiscard]] bool is_user(int row) const { return users.size() > 0 && users[row] > 0; }
  [[nodiscard]] bool is_users_blank(int row) const {
    return is_user(row) && std::isnan(values[row]) && !was_partly_seen(row);
  }
  [[nodiscard]] bool was_partly_seen(int row) const {
    return seen.size() > 0 && !std::isnan(seen[row]);
  }
};

/// One arm as its caller gave it.
struct MeasuredArm {
  explicit MeasuredArm(const ImputationData& data);

  [[nodiscard]] int people() const { return grouping.rows(); }
  /// A variable's values over whole periods. It is NaN for those who did not live to their end.
  [[nodiscard]] Eigen::ArrayXd lived(int variable) const;

  std::string name;
  Grouping grouping;
  std::vector<Grouping> subclusters;
  FollowUp follow_up;
  std::vector<Measure> variables;
};

/// One completed copy of a `MeasuredArm`.
struct Imputation {
  std::vector<Eigen::ArrayXd> values;  ///< Empty for a variable with nothing missing.
  Eigen::ArrayXd death;                ///< As in `FollowUp`, with any that were imputed.
};

/// The error for a variable that nobody who was alive has.
[[noreturn]] void refuse_unobserved(const std::string& name);

}  // namespace crtcea::detail
